#pragma once

// Internal.

#include "lamina/geo/layer.hpp"

namespace lamina::io {

/// The rows of a table that has a column of polygons in well-known text, under any name. PostGIS's prefix
/// `SRID=4326;` states their system. Needs a GdalGuard, and throws InputError.
[[nodiscard]] RegionLayer regions_of_table(const Table& table);

}  // namespace lamina::io
