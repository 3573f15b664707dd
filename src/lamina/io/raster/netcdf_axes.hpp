#pragma once

// Internal.

#include <string>

#include "lamina/geo/gdal_support.hpp"

namespace lamina::io {

/// GDAL takes the last two dimensions of a netCDF variable for y and x, whatever they are. If `dataset`,
/// which was opened from `file`, has them elsewhere, this is the same variable with its columns along x.
/// Otherwise it is null.
[[nodiscard]] DatasetHandle reopen_by_axes(GDALDatasetH dataset, const std::string& file);

}  // namespace lamina::io
