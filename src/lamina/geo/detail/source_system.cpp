#include "lamina/geo/detail/source_system.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "lamina/core/error.hpp"

namespace lamina {
namespace {

const Point* first_beyond_degrees(std::span<const Point> points, double unit) {
  // Files of the world overshoot the pole by rounding.
  constexpr double rounding = 1e-9;
  const auto found = std::find_if(points.begin(), points.end(), [&](const Point& point) {
    return !(std::abs(point.x) * unit <= 360 + rounding && std::abs(point.y) * unit <= 90 + rounding);
  });
  return found == points.end() ? nullptr : &*found;
}

/// Whether the coordinates give no cause to doubt the system, which may be null.
bool suits(OGRSpatialReferenceH system, std::span<const Point> points) {
  if (system == nullptr) return false;
  if (OSRIsGeographic(system) != 0) return first_beyond_degrees(points, degrees_per_unit(system)) == nullptr;
  if (OSRIsProjected(system) == 0) return false;
  // Real places lie within 90 kilometres of a system's origin, but hardly within 90 metres. Within 10 lie
  // unit squares and the like, which as degrees would be mostly at sea.
  const auto is_near_origin = [](const Point& point) {
    return std::max(std::abs(point.x), std::abs(point.y)) <= 10;
  };
  return OSRGetLinearUnits(system, nullptr) > 2 || first_beyond_degrees(points, 1) != nullptr ||
         std::ranges::all_of(points, is_near_origin);
}

}  // namespace

double degrees_per_unit(OGRSpatialReferenceH system) {
  return OSRGetAngularUnits(system, nullptr) * 180 / std::numbers::pi;
}

SourceSystem SourceSystem::degrees(std::string file) {
  return {.definition = SRS_WKT_WGS84_LAT_LONG, .surely_degrees = true, .file = std::move(file)};
}

void SourceSystem::declare(const std::string& crs) {
  if (crs.empty()) return;
  const GdalGuard guard;
  const SystemHandle system = make_system(crs);
  if (!system || (OSRIsGeographic(system.get()) == 0 && OSRIsProjected(system.get()) == 0)) {
    throw InputError(fmt::format(
        "`source_crs` {} is not a known system of degrees or of a map; give one such as EPSG:4326 "
        "or EPSG:5070",
        in_quotes(crs)));
  }
  definition = crs;
  surely_degrees = OSRIsGeographic(system.get()) != 0;
}

SystemHandle settle_source(const SourceSystem& source, std::span<const Point> points, std::string_view plane,
                           bool is_main, Warnings& warnings) {
  SystemHandle system = make_system(source.definition);
  if (suits(system.get(), points)) return system;
  if (SystemHandle other = make_system(source.fallback); suits(other.get(), points)) return other;
  const char* for_degrees = is_main ? "give `source_crs EPSG:4326`" : "save the file in EPSG:4326";
  const char* for_plane = is_main ? "; `source_crs` names their system" : "";
  if (system && OSRIsProjected(system.get()) != 0) {
    const char* name = OSRGetName(system.get());
    warnings.push_back(fmt::format(
        "{}: the coordinates are taken in the projected system {}, but look like degrees; if they are, {}",
        source.file, in_quotes(name != nullptr ? name : "unnamed"), for_degrees));
    return system;
  }
  if (system && OSRIsGeographic(system.get()) != 0) {
    const Point* beyond = first_beyond_degrees(points, degrees_per_unit(system.get()));
    const std::string trouble =
        fmt::format("{}: coordinates such as ({}, {}) cannot be longitude and latitude", source.file,
                    beyond->x, beyond->y);
    if (source.surely_degrees)
      throw InputError(trouble + "; check that they are degrees, and that longitude comes first");
    const bool swapped = std::ranges::all_of(
        points, [](const Point& point) { return std::abs(point.x) <= 90 && std::abs(point.y) <= 180; });
    warnings.push_back(fmt::format("{}, so they are taken as {}{}", trouble, plane,
                                   swapped ? "; if latitude is first, swap the axes" : for_plane));
    return nullptr;
  }
  const bool could_be_degrees = first_beyond_degrees(points, 1) == nullptr;
  if (could_be_degrees && source.degrees_by_default) {
    warnings.push_back(fmt::format(
        "{}: no coordinate system is stated, so longitude and latitude are assumed{}", source.file,
        is_main ? "; `source_crs` names their system, and `crs none` takes them as plane" : ""));
    return make_system(SRS_WKT_WGS84_LAT_LONG);
  }
  warnings.push_back(fmt::format(
      "{}: no coordinate system is stated, so coordinates are taken as {}{}", source.file, plane,
      could_be_degrees ? fmt::format("; if they are degrees, {}", for_degrees) : std::string(for_plane)));
  return nullptr;
}

}  // namespace lamina
