#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "lamina/core/context.hpp"
#include "lamina/core/limits.hpp"
#include "lamina/io/projection.hpp"
#include "lamina/io/table.hpp"
#include "lamina/quadrature/region.hpp"

namespace lamina::io {

/// A layer of polygons as its file has it, with an entry for each feature.
struct RegionFile {
  /// Without parts where a feature holds no polygon.
  std::vector<Region> regions;
  std::vector<bool> has_geometry;
  Table attributes;
  SourceSystem system;
};

/// Reads GeoJSON, TopoJSON, a shapefile (zipped too), a GeoPackage or FlatGeobuf from disk. `layer` may be
/// empty if only one layer can hold polygons. Throws InputError or LimitError.
[[nodiscard]] RegionFile read_region_file(const std::filesystem::path& path, const std::string& layer,
                                          Warnings& warnings, Index most_vertices = limits::vertices);

/// limits::vertices, or as many as the memory limit holds while they are read.
[[nodiscard]] Index most_vertices(const Context& context);

/// Every vertex, in order, as Projection::choose() and Projection::into() take them.
[[nodiscard]] std::vector<Point> vertices_of(std::span<const Region> regions);

/// Carries the file's regions into the working system and makes them valid there, with one warning that
/// names the repaired ones by their `ids`. A region without area is left without parts. Throws InputError.
void project_regions(const Context& context, const Projection& projection, std::span<const std::string> ids,
                     RegionFile& file, Warnings& warnings);

}  // namespace lamina::io
