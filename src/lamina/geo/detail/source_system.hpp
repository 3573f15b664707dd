#pragma once

// Internal: what a file says of its coordinates, weighed against the coordinates themselves.

#include "lamina/geo/gdal_support.hpp"
#include "lamina/geo/projection.hpp"

namespace lamina {

[[nodiscard]] double degrees_per_unit(OGRSpatialReferenceH system);

/// The system that the coordinates are really in; null for a plane of which nothing is known. `plane` says in
/// a warning how such a plane is treated, and `is_main` whether the option `source_crs` speaks of this file.
/// Needs a GdalGuard, and throws InputError.
[[nodiscard]] SystemHandle settle_source(const SourceSystem& source, std::span<const Point> points,
                                         std::string_view plane, bool is_main, Warnings& warnings);

}  // namespace lamina
