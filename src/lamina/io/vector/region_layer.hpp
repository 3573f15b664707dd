#pragma once

// Internal: opens a file of regions and picks its layer.

#include <filesystem>
#include <string>

#include "lamina/geo/gdal_support.hpp"

namespace lamina::io {

struct OpenLayer {
  DatasetHandle dataset;
  /// Owned by `dataset`.
  OGRLayerH layer = nullptr;
  /// GDAL's name for the format.
  std::string driver;
};

/// The layer called `name`, or if that is empty the only one that can hold polygons. Throws InputError.
[[nodiscard]] OpenLayer open_layer(const std::filesystem::path& path, const std::string& name,
                                   const GdalGuard& guard);

}  // namespace lamina::io
