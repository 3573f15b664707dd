#include "lamina/geo/nesting.hpp"

#include <algorithm>
#include <cmath>

#include "lamina/core/division.hpp"
#include "lamina/geo/region_geometry.hpp"
#include "lamina/quadrature/box_tree.hpp"

namespace lamina {
namespace {

/// Where the level line at `y` crosses the polygon's rings.
std::vector<double> crossings_at(const Polygon& part, double y) {
  std::vector<double> crossings;
  const auto cross = [&](const Ring& ring) {
    for (std::size_t i = 0; i < ring.size(); ++i) {
      const Point a = ring[i];
      const Point b = ring[(i + 1) % ring.size()];
      if ((a.y > y) != (b.y > y)) crossings.push_back(a.x + (b.x - a.x) * (y - a.y) / (b.y - a.y));
    }
  };
  cross(part.outline);
  std::ranges::for_each(part.holes, cross);
  return crossings;
}

bool holds_point(const Region& region, const Box& point) {
  return std::ranges::any_of(region.parts, [&](const Polygon& part) {
    return std::ranges::count_if(crossings_at(part, point.bottom), [&](double x) { return x < point.left; }) %
               2 ==
           1;
  });
}

/// The middle of the widest stretch of the region's largest part along a level line through that part.
Point inner_point(const Region& region) {
  const Polygon& part = *std::ranges::max_element(
      region.parts, {}, [](const Polygon& polygon) { return std::abs(signed_area(polygon.outline)); });
  const auto [low, high] = std::ranges::minmax(part.outline, {}, &Point::y);
  const double y = (low.y + high.y) / 2;
  std::vector<double> crossings = crossings_at(part, y);
  if (crossings.empty()) return low;
  std::ranges::sort(crossings);
  std::size_t widest = 0;
  for (std::size_t i = 2; i < crossings.size(); i += 2) {
    if (crossings[i + 1] - crossings[i] > crossings[widest + 1] - crossings[widest]) widest = i;
  }
  return {(crossings[widest] + crossings[widest + 1]) / 2, y};
}

/// Leaves those `candidates` that `outer` holds. `points` has one within each region.
void keep_those_within(const Region& outer, std::span<const Region> regions, std::span<const Box> points,
                       std::vector<Index>& candidates) {
  const GdalGuard guard;
  const GeometryHandle own = region_to_gdal(outer);
  const GdalHandle<OGRPreparedGeometryH, OGRDestroyPreparedGeometry> prepared(
      OGRCreatePreparedGeometry(own.get()));
  const GeometryHandle point(OGR_G_CreateGeometry(wkbPoint));
  std::erase_if(candidates, [&](Index i) {
    OGR_G_SetPoint_2D(point.get(), 0, points[i].left, points[i].bottom);
    if (!prepared || OGRPreparedGeometryIntersects(prepared.get(), point.get()) == 0) return true;
    const GeometryHandle inner = region_to_gdal(regions[i]);
    if (OGRPreparedGeometryContains(prepared.get(), inner.get()) != 0) return false;
    const GeometryHandle shared(OGR_G_Intersection(own.get(), inner.get()));
    return !shared || OGR_G_Area(shared.get()) < 0.9 * area(regions[i]);
  });
}

}  // namespace

std::vector<Nest> find_nests(const Context& context, std::span<const Region> regions) {
  std::vector<Box> points;
  std::vector<double> areas;
  for (const Region& region : regions) {
    const auto [x, y] = inner_point(region);
    points.push_back({x, y, x, y});
    areas.push_back(area(region));
  }
  const BoxTree tree(points);
  std::vector<std::vector<double>> within(regions.size());
  context.parallel_for(std::ssize(regions), [&](Index outer) {
    if (!is_dealt_here(context, outer)) return;
    std::vector<Index> inner = tree.touching(bounding_box(regions.subspan(outer, 1)));
    // One polygon that is given twice is no nest.
    std::erase_if(inner, [&](Index i) { return areas[i] > (1 - 1e-9) * areas[outer]; });
    // For a few neighbours, this costs less than the index that GEOS would build.
    constexpr std::size_t few = 16;
    if (inner.size() <= few)
      std::erase_if(inner, [&](Index i) { return !holds_point(regions[outer], points[i]); });
    if (!inner.empty()) keep_those_within(regions[outer], regions, points, inner);
    std::ranges::sort(inner);
    within[outer].assign(inner.begin(), inner.end());
  });
  fill_in(context, "the nested regions", within);
  std::vector<Nest> nests;
  for (Index outer = 0; outer < std::ssize(within); ++outer) {
    if (!within[outer].empty()) nests.push_back({outer, {within[outer].begin(), within[outer].end()}});
  }
  return nests;
}

}  // namespace lamina
