#pragma once

// Internal: between GDAL's geometries and regions. Each call needs a GdalGuard on its thread.

#include <ogr_api.h>

#include "lamina/geo/gdal_support.hpp"
#include "lamina/quadrature/region.hpp"

namespace lamina {

[[nodiscard]] GeometryHandle region_to_gdal(const Region& region);

/// Appends the polygons within `geometry`, with curves made into segments and without Z or M.
void append_polygons(OGRGeometryH geometry, Region& region);

/// Removes rings whose points are all in a line; true if there was one. In `degrees`, a parallel
/// that goes round a pole stays.
bool remove_flat_rings(Region& region, bool degrees = false);

/// Whether no ring crosses itself or another, holes lie within their outlines, and parts do not overlap.
[[nodiscard]] bool is_valid(const Region& region);

/// The valid region that covers the outlines less their holes. Throws InputError if GEOS makes none.
[[nodiscard]] Region make_valid(const Region& region);

}  // namespace lamina
