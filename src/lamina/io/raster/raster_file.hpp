#pragma once

#include <filesystem>

#include "lamina/geo/raster_source.hpp"

namespace lamina::io {

/// Opens a local GeoTIFF, ASCII grid, netCDF or GeoPackage raster, and reads no pixel yet. Throws InputError.
[[nodiscard]] RasterSource open_raster(const std::filesystem::path& path);

}  // namespace lamina::io
