#include "lamina/geo/region_geometry.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "lamina/core/error.hpp"
#include "lamina/geo/detail/date_line.hpp"
#include "lamina/geo/gdal_support.hpp"

namespace lamina {
namespace {

Ring ring_from_gdal(OGRGeometryH ring) {
  Ring points(OGR_G_GetPointCount(ring));
  if (!points.empty())
    OGR_G_GetPoints(ring, &points[0].x, sizeof(Point), &points[0].y, sizeof(Point), nullptr, 0);
  return points;
}

void add_gdal_ring(OGRGeometryH polygon, const Ring& points) {
  OGRGeometryH ring = OGR_G_CreateGeometry(wkbLinearRing);
  OGR_G_SetPoints(ring, static_cast<int>(points.size()), &points[0].x, sizeof(Point), &points[0].y,
                  sizeof(Point), nullptr, 0);
  if (points.front() != points.back()) OGR_G_AddPoint_2D(ring, points[0].x, points[0].y);
  OGR_G_AddGeometryDirectly(polygon, ring);
}

/// Whether the points are in a line, to within the rounding of their coordinates.
bool is_flat(const Ring& ring) {
  if (ring.size() < 3) return true;
  const Point first = ring.front();
  const auto reach = [&](const Point& p) { return std::abs(p.x - first.x) + std::abs(p.y - first.y); };
  const Point far =
      *std::max_element(ring.begin(), ring.end(), [&](auto a, auto b) { return reach(a) < reach(b); });
  const double rounding =
      4 * std::numeric_limits<double>::epsilon() * (std::abs(first.x) + std::abs(first.y) + reach(far));
  return std::all_of(ring.begin(), ring.end(), [&](const Point& p) {
    return std::abs((p.x - first.x) * (far.y - first.y) - (p.y - first.y) * (far.x - first.x)) <=
           rounding * reach(far);
  });
}

}  // namespace

GeometryHandle region_to_gdal(const Region& region) {
  GeometryHandle geometry(OGR_G_CreateGeometry(wkbMultiPolygon));
  for (const Polygon& part : region.parts) {
    OGRGeometryH polygon = OGR_G_CreateGeometry(wkbPolygon);
    add_gdal_ring(polygon, part.outline);
    for (const Ring& hole : part.holes) add_gdal_ring(polygon, hole);
    OGR_G_AddGeometryDirectly(geometry.get(), polygon);
  }
  return geometry;
}

void append_polygons(OGRGeometryH geometry, Region& region) {
  if (OGR_G_GetDimension(geometry) < 2 || OGR_G_IsEmpty(geometry) != 0) return;
  const OGRwkbGeometryType type = wkbFlatten(OGR_G_GetGeometryType(geometry));
  const int members = OGR_G_GetGeometryCount(geometry);
  if (type == wkbCurvePolygon) {
    const GeometryHandle linear(OGR_G_GetLinearGeometry(geometry, 1, nullptr));
    if (linear) append_polygons(linear.get(), region);
  } else if (type == wkbPolygon || type == wkbTriangle) {
    Polygon& polygon = region.parts.emplace_back();
    polygon.outline = ring_from_gdal(OGR_G_GetGeometryRef(geometry, 0));
    for (int i = 1; i < members; ++i)
      polygon.holes.push_back(ring_from_gdal(OGR_G_GetGeometryRef(geometry, i)));
  } else {
    for (int i = 0; i < members; ++i) append_polygons(OGR_G_GetGeometryRef(geometry, i), region);
  }
}

bool remove_flat_rings(Region& region, bool degrees) {
  const auto is_empty = [&](const Ring& ring) {
    return is_flat(ring) && !(degrees && goes_round_a_pole(ring));
  };
  std::size_t removed =
      std::erase_if(region.parts, [&](const Polygon& part) { return is_empty(part.outline); });
  for (Polygon& part : region.parts) removed += std::erase_if(part.holes, is_empty);
  return removed > 0;
}

bool is_valid(const Region& region) {
  return region.parts.empty() || OGR_G_IsValid(region_to_gdal(region).get()) != 0;
}

Region make_valid(const Region& region) {
  // The default method would cut out the ground where two parts overlap.
  const std::array<const char*, 2> options{"METHOD=STRUCTURE", nullptr};
  const GeometryHandle repaired(OGR_G_MakeValidEx(region_to_gdal(region).get(), options.data()));
  if (!repaired) throw InputError("its rings are invalid and could not be repaired");
  Region valid;
  append_polygons(repaired.get(), valid);
  remove_flat_rings(valid);
  return valid;
}

}  // namespace lamina
