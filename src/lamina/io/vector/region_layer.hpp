#pragma once

// Internal: opens a file of regions with GDAL and picks its layer.

#include <string>

#include "lamina/io/vector/region_source.hpp"

namespace lamina::io {

struct OpenLayer {
  /// Keeps the file in memory that GDAL reads in place of the user's, if it does.
  std::shared_ptr<void> stand_in;
  DatasetHandle dataset;
  /// Owned by `dataset`.
  OGRLayerH layer = nullptr;
  /// GDAL's name for the format.
  std::string driver;
  /// GDAL's path to what it reads.
  std::string file;
};

/// The layer that is wanted, or else the only one that can hold polygons. Throws InputError or LimitError.
[[nodiscard]] OpenLayer open_layer(const RegionSource& source, const GdalGuard& guard, Warnings& warnings);

}  // namespace lamina::io
