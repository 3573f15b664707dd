#pragma once

#include <filesystem>
#include <string>

#include "lamina/core/context.hpp"
#include "lamina/core/limits.hpp"
#include "lamina/geo/layer.hpp"

namespace lamina::io {

/// Reads GeoJSON, TopoJSON, a shapefile, a GeoPackage, FlatGeobuf, a File Geodatabase or KML, zipped or not,
/// or a table with polygons in WKT, from disk. `layer` may be empty if only one layer can hold polygons.
/// `encoding` is the code page of a shapefile that states none. Throws InputError or LimitError.
[[nodiscard]] RegionLayer read_region_file(const std::filesystem::path& path, const std::string& layer,
                                           Warnings& warnings, Index most_vertices = limits::vertices,
                                           const std::string& encoding = "");

/// limits::vertices, or as many as the memory limit holds while they are read.
[[nodiscard]] Index most_vertices(const Context& context);

/// read_region_file() as the stage "read", within the memory limit, and with the warnings in the attributes'
/// notes.
[[nodiscard]] RegionLayer read_regions(const Context& context, const std::filesystem::path& path,
                                       const std::string& layer = "", const std::string& encoding = "");

}  // namespace lamina::io
