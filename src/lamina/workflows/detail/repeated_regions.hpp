#pragma once

// Internal: regions that a file holds more than once, or in parts.

#include "lamina/quadrature/functionals.hpp"
#include "lamina/workflows/detail/map_columns.hpp"

namespace lamina {

/// Moves the polygons of features that share a key into the first of them. The regions must be valid, and
/// stay so.
void unite_parts(const MapColumns& columns, RegionLayer& file);

/// Warns of features that repeat the name and all the `numbers` of an earlier one, and of the surplus that
/// they bring to the first `counts` columns. The name is in the column `id`, or without one in the other
/// attributes.
void warn_of_surplus(const RegionLayer& file, const std::string& id,
                     std::span<const RegionColumn* const> numbers, Index counts, Warnings& warnings);

/// Adds the counts, expected counts and weights of regions with one polygon into the first of them, and takes
/// the others out of `input` and `means`. Returns the warnings.
[[nodiscard]] Warnings add_repeated_polygons(const Context& context, MapInput& input, Functionals& means);

}  // namespace lamina
