#include "lamina/quadrature/plane.hpp"

#include <algorithm>
#include <cmath>

namespace lamina {
namespace {

Point centroid_of(const Region& region) {
  const Point origin = region.parts.front().outline.front();
  Point moment;
  const auto add = [&](const Ring& ring, double sign) {
    const double sixth = (signed_area(ring) < 0 ? -sign : sign) / 6;
    for (std::size_t i = 0; i < ring.size(); ++i) {
      const Point a{ring[i].x - origin.x, ring[i].y - origin.y};
      const Point b{ring[(i + 1) % ring.size()].x - origin.x, ring[(i + 1) % ring.size()].y - origin.y};
      const double weight = sixth * (a.x * b.y - a.y * b.x);
      moment = {moment.x + weight * (a.x + b.x), moment.y + weight * (a.y + b.y)};
    }
  };
  for (const Polygon& part : region.parts) {
    add(part.outline, 1);
    for (const Ring& hole : part.holes) add(hole, -1);
  }
  const double size = area(region);
  return {origin.x + moment.x / size, origin.y + moment.y / size};
}

}  // namespace

std::vector<double> Plane::apply(const Functionals& functionals) const {
  std::vector<double> values(functionals.size());
  for (Index i = 0; i < functionals.size(); ++i) {
    for (Index j = functionals.starts[i]; j < functionals.starts[i + 1]; ++j) {
      values[i] += functionals.weights[j] * at({functionals.node(j)[0], functionals.node(j)[1]});
    }
  }
  return values;
}

std::optional<Plane> plane_through(std::span<const Region> regions, std::span<const double> values) {
  const Index n = std::ssize(regions);
  if (n <= 3) return std::nullopt;
  std::vector<Point> centroids(n);
  std::ranges::transform(regions, centroids.begin(), centroid_of);
  Plane plane;
  for (Index i = 0; i < n; ++i) {
    const auto count = static_cast<double>(i + 1);
    plane.origin.x += (centroids[i].x - plane.origin.x) / count;
    plane.origin.y += (centroids[i].y - plane.origin.y) / count;
    plane.level += (values[i] - plane.level) / count;
  }
  double xx = 0, xy = 0, yy = 0, xz = 0, yz = 0;
  for (Index i = 0; i < n; ++i) {
    const double x = centroids[i].x - plane.origin.x;
    const double y = centroids[i].y - plane.origin.y;
    xx += x * x;
    xy += x * y;
    yy += y * y;
    xz += x * (values[i] - plane.level);
    yz += y * (values[i] - plane.level);
  }
  const double determinant = xx * yy - xy * xy;
  plane.slope = {(yy * xz - xy * yz) / determinant, (xx * yz - xy * xz) / determinant};
  const auto [least, most] = std::ranges::minmax(values);
  for (Index i = 0; i < n; ++i) {
    if (!(std::abs(plane.at(centroids[i]) - values[i]) < 1e-10 * (most - least))) return std::nullopt;
  }
  return plane;
}

}  // namespace lamina
