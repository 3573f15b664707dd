#pragma once

#include <filesystem>

#include "lamina/core/index.hpp"

namespace lamina::benchmarks {

/// Writes a FlatGeobuf of `count` Voronoi cells that tile a square of 1,000 km. Half of the sites are spread
/// evenly and half crowd into towns, so areas span more than 1:10,000. `truth` is a known smooth surface at
/// each site, and `value` adds noise to it. `people` is in proportion to exp(`value`), whatever the area, as
/// in census units. The same seed gives the same map. Returns the largest area over the smallest.
double write_voronoi_map(const std::filesystem::path& path, Index count, unsigned seed);

/// Writes a GeoTIFF of that smooth surface, in cells of 500 m.
void write_voronoi_covariate(const std::filesystem::path& path);

}  // namespace lamina::benchmarks
