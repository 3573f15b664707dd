#pragma once

// Internal.

#include <span>

#include "lamina/geo/gdal_support.hpp"
#include "lamina/quadrature/region.hpp"

namespace lamina {

/// Of the ratios of area in a projected system to area on its ellipsoid, at some `points` in that system, the
/// one farthest from 1. Points that are off the globe or at a pole are passed over. Needs a GdalGuard.
[[nodiscard]] double worst_area_scale(OGRSpatialReferenceH system, std::span<const Point> points);

}  // namespace lamina
