#include "lamina/geo/detail/area_scale.hpp"

#include <array>
#include <cmath>

namespace lamina {
namespace {

using Place = std::array<double, 3>;

/// In metres from the centre of the ellipsoid, for angles in radians.
Place geocentric(double longitude, double latitude, double major, double minor) {
  const double normal = major * major / std::hypot(major * std::cos(latitude), minor * std::sin(latitude));
  return {normal * std::cos(latitude) * std::cos(longitude),
          normal * std::cos(latitude) * std::sin(longitude),
          normal * minor * minor / (major * major) * std::sin(latitude)};
}

/// Of the parallelogram with a corner at the first place and its neighbours at the others.
double spanned_area(const std::array<Place, 3>& corners) {
  Place u{};
  Place v{};
  for (std::size_t k = 0; k < 3; ++k) {
    u[k] = corners[1][k] - corners[0][k];
    v[k] = corners[2][k] - corners[0][k];
  }
  return std::hypot(u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]);
}

}  // namespace

double worst_area_scale(OGRSpatialReferenceH system, std::span<const Point> points) {
  const SystemHandle globe(OSRCloneGeogCS(system));
  if (!globe) return 1;
  OSRSetAxisMappingStrategy(globe.get(), OAMS_TRADITIONAL_GIS_ORDER);
  const TransformHandle inverse(OCTNewCoordinateTransformation(system, globe.get()));
  if (!inverse) return 1;
  const double radians = OSRGetAngularUnits(globe.get(), nullptr);
  const double major = OSRGetSemiMajor(system, nullptr);
  const double minor = OSRGetSemiMinor(system, nullptr);
  // Long beside the error of an inverse projection, and short beside the globe.
  constexpr double metres = 1000;
  constexpr double near_pole = 1.5;
  const double step = metres / OSRGetLinearUnits(system, nullptr);
  double worst = 1;
  for (const Point& point : points) {
    std::array x{point.x, point.x + step, point.x};
    std::array y{point.y, point.y, point.y + step};
    OCTTransform(inverse.get(), 3, x.data(), y.data(), nullptr);
    std::array<Place, 3> corners{};
    for (std::size_t k = 0; k < 3; ++k) corners[k] = geocentric(x[k] * radians, y[k] * radians, major, minor);
    const double scale = metres * metres / spanned_area(corners);
    if (std::isfinite(scale) && std::abs(y[0] * radians) < near_pole &&
        std::abs(scale - 1) > std::abs(worst - 1))
      worst = scale;
  }
  return worst;
}

}  // namespace lamina
