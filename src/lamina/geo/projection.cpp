#include "lamina/geo/projection.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "lamina/core/error.hpp"
#include "lamina/core/table/text.hpp"
#include "lamina/geo/gdal_support.hpp"
#include "lamina/geo/projection_centre.hpp"

namespace lamina {
namespace {

using TransformHandle = GdalHandle<OGRCoordinateTransformationH, OCTDestroyCoordinateTransformation>;
using TransformOptions =
    GdalHandle<OGRCoordinateTransformationOptionsH, OCTDestroyCoordinateTransformationOptions>;

/// The stretch past which a warning is given. The 48 contiguous US states have half of it.
constexpr double large_stretch = 0.1;

double degrees_per_unit(OGRSpatialReferenceH system) {
  return OSRGetAngularUnits(system, nullptr) * 180 / std::numbers::pi;
}

const Point* first_beyond_degrees(std::span<const Point> points, double unit) {
  constexpr double rounding = 1e-9;
  const auto found = std::find_if(points.begin(), points.end(), [&](const Point& point) {
    return !(std::abs(point.x) * unit <= 360 + rounding && std::abs(point.y) * unit <= 90 + rounding);
  });
  return found == points.end() ? nullptr : &*found;
}

/// The system that the coordinates are really in; null for a plane of which nothing is known.
/// `plane` says in a warning how such a plane is treated.
SystemHandle settle_source(const SourceSystem& source, std::span<const Point> points, std::string_view plane,
                           Warnings& warnings) {
  SystemHandle system = make_system(source.definition);
  if (system && OSRIsProjected(system.get()) != 0) return system;
  if (system && OSRIsGeographic(system.get()) != 0) {
    const Point* beyond = first_beyond_degrees(points, degrees_per_unit(system.get()));
    if (beyond == nullptr) return system;
    const std::string trouble =
        fmt::format("{}: coordinates such as ({}, {}) cannot be longitude and latitude", source.file,
                    beyond->x, beyond->y);
    if (source.surely_degrees) throw InputError(trouble + "; check that longitude comes first");
    const bool swapped = std::ranges::all_of(
        points, [](const Point& point) { return std::abs(point.x) <= 90 && std::abs(point.y) <= 180; });
    warnings.push_back(fmt::format("{}, so they are taken as {}{}", trouble, plane,
                                   swapped ? "; if latitude is first, swap the axes" : ""));
    return nullptr;
  }
  const bool could_be_degrees = first_beyond_degrees(points, 1) == nullptr;
  if (could_be_degrees && source.degrees_by_default) {
    warnings.push_back(
        fmt::format("{}: no coordinate system is stated, so longitude and latitude are assumed; if they are "
                    "plane, give `crs none`",
                    source.file));
    return make_system(SRS_WKT_WGS84_LAT_LONG);
  }
  warnings.push_back(
      fmt::format("{}: no coordinate system is stated, so coordinates are taken as {}{}", source.file, plane,
                  could_be_degrees ? "; if they are degrees, save the file with its system" : ""));
  return nullptr;
}

WorkingSystem describe_system(OGRSpatialReferenceH system) {
  const char* authority = OSRGetAuthorityName(system, nullptr);
  const char* code = OSRGetAuthorityCode(system, nullptr);
  const char* name = OSRGetName(system);
  return {.wkt = to_wkt(system),
          .label = authority != nullptr && code != nullptr ? fmt::format("{}:{}", authority, code)
                                                           : std::string(name != nullptr ? name : "unnamed"),
          .metres_per_unit = OSRGetLinearUnits(system, nullptr)};
}

WorkingSystem requested_system(std::string_view crs) {
  const SystemHandle system = make_system(std::string(crs));
  if (!system || OSRIsProjected(system.get()) == 0) {
    throw InputError(fmt::format(
        "`crs` {} is {}; give a projected system such as EPSG:5070, or none, or leave `crs` out",
        in_quotes(crs),
        !system                              ? "not a known coordinate system"
        : OSRIsGeographic(system.get()) != 0 ? "in degrees, in which lengths and areas are distorted"
                                             : "not a map projection"));
  }
  WorkingSystem working = describe_system(system.get());
  if (crs.starts_with('+')) working.label = crs;
  return working;
}

void warn_of_mercator(OGRSpatialReferenceH system, const std::string& file, Warnings& warnings) {
  const char* method = OSRGetAttrValue(system, "PROJECTION", 0);
  if (method == nullptr || !std::string_view(method).starts_with("Mercator")) return;
  warnings.push_back(fmt::format(
      "{}: its Mercator projection is kept, which inflates areas away from the equator; for true densities, "
      "give an equal-area `crs`",
      file));
}

std::string ellipsoid_terms(OGRSpatialReferenceH system) {
  const double radius = OSRGetSemiMajor(system, nullptr);
  const double flattening = OSRGetInvFlattening(system, nullptr);
  if (radius == 6378137 && std::abs(flattening - 298.257223563) < 1e-8) return "+ellps=WGS84";
  if (radius == 6378137 && std::abs(flattening - 298.257222101) < 1e-8) return "+ellps=GRS80";
  return flattening == 0 ? fmt::format("+R={}", radius) : fmt::format("+a={} +rf={}", radius, flattening);
}

void warn_of_distortion(const ProjectionCentre& place, const std::string& file, Warnings& warnings) {
  if (!place.global && place.stretch <= large_stretch) return;
  warnings.push_back(fmt::format(
      "{}: the data {}; areas are true, but this distortion makes the smoothing uneven, so map a smaller "
      "part "
      "or choose a `crs`",
      file,
      place.global ? "span most of the globe, and the Equal Earth projection bends their shapes"
                   : fmt::format("reach so far that the projection stretches shapes by up to {:.0f}%",
                                 100 * place.stretch)));
}

/// An equal-area system on the datum of `geographic`, whose label is its PROJ string.
WorkingSystem equal_area_system(OGRSpatialReferenceH geographic, const ProjectionCentre& place) {
  const auto [longitude, latitude] = place.centre;
  const std::string method = place.global ? "+proj=eqearth" : fmt::format("+proj=laea +lat_0={}", latitude);
  const std::string label = fmt::format("{} +lon_0={} {}", method, longitude, ellipsoid_terms(geographic));
  const SystemHandle system =
      place.global ? make_system(label) : SystemHandle(OSRNewSpatialReference(nullptr));
  if (!place.global) OSRSetLAEA(system.get(), latitude, longitude, 0, 0);
  OSRSetProjCS(system.get(), place.global ? "Equal Earth" : "Lambert azimuthal equal area");
  OSRCopyGeogCSFrom(system.get(), geographic);
  return {.wkt = to_wkt(system.get()), .label = label, .metres_per_unit = 1};
}

TransformHandle make_transform(const std::string& from, const std::string& to, const std::string& pipeline) {
  if (pipeline.empty()) {
    return TransformHandle(OCTNewCoordinateTransformation(make_system(from).get(), make_system(to).get()));
  }
  const TransformOptions options(OCTNewCoordinateTransformationOptions());
  OCTCoordinateTransformationOptionsSetOperation(options.get(), pipeline.c_str(), FALSE);
  return TransformHandle(OCTNewCoordinateTransformationEx(nullptr, nullptr, options.get()));
}

}  // namespace

SourceSystem SourceSystem::degrees(std::string file) {
  return {.definition = SRS_WKT_WGS84_LAT_LONG, .surely_degrees = true, .file = std::move(file)};
}

Projection Projection::choose(const SourceSystem& source, std::span<const Point> points, std::string_view crs,
                              Warnings& warnings) {
  const GdalGuard guard;
  Projection projection;
  if (fold_case(crs) == "none") return projection;
  if (!crs.empty()) {
    const WorkingSystem requested = requested_system(crs);
    warn_of_mercator(make_system(requested.wkt).get(), source.file, warnings);
    return into(source, points, requested, warnings);
  }
  if (points.empty()) throw InputError(fmt::format("{}: there are no coordinates to project", source.file));

  SystemHandle system =
      settle_source(source, points, "plane, in an unknown unit (`crs` names their system)", warnings);
  if (!system) return projection;
  OSRDemoteTo2D(system.get(), nullptr);
  if (OSRIsProjected(system.get()) != 0) {
    warn_of_mercator(system.get(), source.file, warnings);
    projection.system_ = describe_system(system.get());
    return projection;
  }

  projection.source_ = {.definition = to_wkt(system.get()), .file = source.file};
  projection.moves_ = true;
  const double unit = degrees_per_unit(system.get());
  const double meridian = OSRGetPrimeMeridian(system.get(), nullptr);
  const bool plain_degrees = std::abs(unit - 1) < 1e-9 && meridian == 0;
  std::vector<Point> converted;
  if (!plain_degrees) {
    for (const Point& point : points) converted.push_back({point.x * unit + meridian, point.y * unit});
    system = make_system(SRS_WKT_WGS84_LAT_LONG);
  }
  const ProjectionCentre place = centre_of(plain_degrees ? points : converted);
  warn_of_distortion(place, source.file, warnings);
  projection.system_ = equal_area_system(system.get(), place);
  if (plain_degrees) {
    projection.pipeline_ =
        fmt::format("+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad +step {}{}",
                    projection.system_.label, place.global ? " +over" : "");
  }
  return projection;
}

Projection Projection::into(const SourceSystem& source, std::span<const Point> points,
                            const WorkingSystem& system, Warnings& warnings) {
  const GdalGuard guard;
  Projection projection;
  projection.system_ = system;
  const std::string plane = system.wkt.empty() ? "plane" : "plane, and already in " + system.label;
  const SystemHandle from = settle_source(source, points, plane, warnings);
  if (!from) return projection;
  if (system.wkt.empty()) {
    warnings.push_back(fmt::format(
        "{}: the fit has no coordinate system, so these coordinates are taken as they stand", source.file));
    return projection;
  }
  projection.source_ = {.definition = to_wkt(from.get()), .file = source.file};
  projection.moves_ = OSRIsSame(from.get(), make_system(system.wkt).get()) == 0;
  return projection;
}

void Projection::apply(std::span<Point> points) const {
  if (!moves_) return;
  const GdalGuard guard;
  const TransformHandle transform = make_transform(source_.definition, system_.wkt, pipeline_);
  if (!transform) {
    throw InputError(fmt::format("{}: its coordinates cannot be carried to {} ({}); choose another `crs`",
                                 source_.file, system_.label, guard.last_error()));
  }
  constexpr std::size_t batch = 4096;
  std::vector<double> x(batch);
  std::vector<double> y(batch);
  for (std::size_t start = 0; start < points.size(); start += batch) {
    const std::span<Point> part = points.subspan(start, std::min(batch, points.size() - start));
    for (std::size_t i = 0; i < part.size(); ++i) {
      x[i] = part[i].x;
      y[i] = part[i].y;
    }
    OCTTransform(transform.get(), static_cast<int>(part.size()), x.data(), y.data(), nullptr);
    for (std::size_t i = 0; i < part.size(); ++i) {
      if (!std::isfinite(x[i]) || !std::isfinite(y[i])) {
        throw InputError(
            fmt::format("{}: the point ({}, {}) lies outside {}; choose a `crs` that covers the data",
                        source_.file, part[i].x, part[i].y, system_.label));
      }
      part[i] = {x[i], y[i]};
    }
  }
}

}  // namespace lamina
