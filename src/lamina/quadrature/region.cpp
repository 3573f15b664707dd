#include "lamina/quadrature/region.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "lamina/core/error.hpp"

namespace lamina {
namespace {

void extend_box(Box& box, const Ring& ring, std::size_t region) {
  for (const auto& [x, y] : ring) {
    if (!std::isfinite(x) || !std::isfinite(y)) {
      throw InputError(
          fmt::format("region {} has a vertex at ({}, {}); give finite coordinates", region + 1, x, y));
    }
    box = {std::min(box.left, x), std::min(box.bottom, y), std::max(box.right, x), std::max(box.top, y)};
  }
}

}  // namespace

double signed_area(const Ring& ring) {
  // A fan from the first vertex keeps its digits however far the ring is from the origin.
  double twice = 0;
  for (std::size_t i = 2; i < ring.size(); ++i) {
    twice += (ring[i - 1].x - ring[0].x) * (ring[i].y - ring[0].y) -
             (ring[i].x - ring[0].x) * (ring[i - 1].y - ring[0].y);
  }
  return twice / 2;
}

double area(const Region& region) {
  double sum = 0;
  for (const Polygon& part : region.parts) {
    sum += std::abs(signed_area(part.outline));
    for (const Ring& hole : part.holes) sum -= std::abs(signed_area(hole));
  }
  return sum;
}

Box bounding_box(std::span<const Region> regions) {
  constexpr double far = std::numeric_limits<double>::infinity();
  Box box{far, far, -far, -far};
  for (std::size_t i = 0; i < regions.size(); ++i) {
    for (const Polygon& part : regions[i].parts) {
      extend_box(box, part.outline, i);
      for (const Ring& hole : part.holes) extend_box(box, hole, i);
    }
  }
  if (box.left > box.right) throw InputError("the regions have no vertex; give at least one polygon");
  return box;
}

}  // namespace lamina
