#pragma once

// Internal: the equal-area projection that suits a set of places.

#include <span>

#include "lamina/quadrature/region.hpp"

namespace lamina {

struct ProjectionCentre {
  /// Longitude and latitude in degrees, rounded to 0.01.
  Point centre;
  /// Whether the places reach too far round the globe for an azimuthal projection.
  bool global = false;
  /// The largest share by which an azimuthal equal-area projection stretches one direction against another.
  double stretch = 0;
};

/// The middle of the points' latitudes and of the shortest arc that holds their longitudes, or the pole
/// that they surround. There must be a point.
[[nodiscard]] ProjectionCentre centre_of(std::span<const Point> degrees);

}  // namespace lamina
