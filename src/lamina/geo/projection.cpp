#include "lamina/geo/projection.hpp"

#include <cpl_conv.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "lamina/core/error.hpp"
#include "lamina/core/table/text.hpp"
#include "lamina/geo/detail/area_scale.hpp"
#include "lamina/geo/detail/source_system.hpp"
#include "lamina/geo/projection_centre.hpp"

namespace lamina {
namespace {

using TransformOptions =
    GdalHandle<OGRCoordinateTransformationOptionsH, OCTDestroyCoordinateTransformationOptions>;

/// The stretch past which a warning is given. The 48 contiguous US states have half of it.
constexpr double large_stretch = 0.1;

/// The error in area past which a warning is given. National grids stay within it.
constexpr double large_area_error = 0.02;

bool is_in_plain_degrees(OGRSpatialReferenceH system) {
  return OSRIsGeographic(system) != 0 && std::abs(degrees_per_unit(system) - 1) < 1e-9 &&
         OSRGetPrimeMeridian(system, nullptr) == 0;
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
        "`crs` {} is {}; give a projected system such as EPSG:5070, or none, or leave `crs` out; the system "
        "that the input is in goes to `source_crs`",
        in_quotes(crs),
        !system                              ? "not a known coordinate system"
        : OSRIsGeographic(system.get()) != 0 ? "in degrees, in which lengths and areas are distorted"
                                             : "not a map projection"));
  }
  WorkingSystem working = describe_system(system.get());
  if (crs.starts_with('+')) working.label = crs;
  return working;
}

void warn_of_false_areas(const Projection& projection, std::span<const Point> points, const std::string& file,
                         Warnings& warnings) {
  constexpr std::size_t sampled = 200;
  std::vector<Point> sample;
  for (std::size_t i = 0; i < points.size(); i += points.size() / sampled + 1) sample.push_back(points[i]);
  projection.apply(sample);
  const SystemHandle system = make_system(projection.system().wkt);
  const double scale = worst_area_scale(system.get(), sample);
  if (std::abs(scale - 1) <= large_area_error) return;
  const char* name = OSRGetName(system.get());
  const bool named = name != nullptr && std::string_view(name) != "unknown";
  warnings.push_back(fmt::format(
      "{}: the system {} distorts areas, which are up to {:.0f}% too {} here; for true densities, give an "
      "equal-area `crs`",
      file, in_quotes(named ? name : projection.system().label), 100 * std::abs(scale - 1),
      scale > 1 ? "large" : "small"));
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

Projection Projection::choose(const SourceSystem& source, std::span<const Point> points, std::string_view crs,
                              Warnings& warnings) {
  const GdalGuard guard;
  Projection projection;
  if (fold_case(crs) == "none") return projection;
  if (!crs.empty()) {
    projection = lead(source, points, requested_system(crs), true, warnings);
    warn_of_false_areas(projection, points, source.file, warnings);
    return projection;
  }
  if (points.empty()) throw InputError(fmt::format("{}: there are no coordinates to project", source.file));

  SystemHandle system = settle_source(source, points, "plane, in an unknown unit", true, warnings);
  if (!system) return projection;
  OSRDemoteTo2D(system.get(), nullptr);
  if (OSRIsProjected(system.get()) != 0) {
    projection.system_ = describe_system(system.get());
    warn_of_false_areas(projection, points, source.file, warnings);
    return projection;
  }

  projection.source_ = {.definition = to_wkt(system.get()), .file = source.file};
  projection.moves_ = true;
  const double unit = degrees_per_unit(system.get());
  const double meridian = OSRGetPrimeMeridian(system.get(), nullptr);
  const bool plain_degrees = is_in_plain_degrees(system.get());
  projection.takes_degrees_ = plain_degrees;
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
  return lead(source, points, system, false, warnings);
}

Projection Projection::lead(const SourceSystem& source, std::span<const Point> points,
                            const WorkingSystem& system, bool is_main, Warnings& warnings) {
  const GdalGuard guard;
  Projection projection;
  projection.system_ = system;
  const std::string plane = system.wkt.empty() ? "plane" : "plane, and already in " + system.label;
  const SystemHandle from = settle_source(source, points, plane, is_main, warnings);
  if (!from) return projection;
  if (system.wkt.empty()) {
    warnings.push_back(fmt::format(
        "{}: the fit has no coordinate system, so these coordinates are taken as they stand", source.file));
    return projection;
  }
  projection.source_ = {.definition = to_wkt(from.get()), .file = source.file};
  projection.moves_ = OSRIsSame(from.get(), make_system(system.wkt).get()) == 0;
  projection.takes_degrees_ = is_in_plain_degrees(from.get());
  return projection;
}

std::optional<double> Projection::western_edge() const {
  if (!takes_degrees_) return std::nullopt;
  const GdalGuard guard;
  const SystemHandle system = make_system(system_.wkt);
  char* text = nullptr;
  OSRExportToProj4(system.get(), &text);
  const GdalHandle<char*, VSIFree> owner(text);
  const std::string_view terms = text != nullptr ? text : "";
  // Azimuthal, transverse and oblique projections have no such edge.
  constexpr std::array whole{"laea ",   "aeqd ",  "stere",   "ups ",    "ortho ", "gnom ",
                             "geos ",   "nsper ", "tmerc ",  "utm ",    "cass ",  "omerc ",
                             "somerc ", "tpeqd ", "krovak ", "ob_tran "};
  const auto is_used = [&](const char* method) { return terms.starts_with(std::string("+proj=") + method); };
  if (terms.empty() || std::ranges::any_of(whole, is_used)) return std::nullopt;
  constexpr std::string_view key = "+lon_0=";
  const std::size_t at = terms.find(key);
  const double centre = at == std::string_view::npos ? 0 : CPLAtof(text + at + key.size());
  return centre + OSRGetPrimeMeridian(system.get(), nullptr) - 180;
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
