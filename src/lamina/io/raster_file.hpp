#pragma once

// Internal: it holds GDAL's handles.

#include <array>
#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "lamina/core/index.hpp"
#include "lamina/io/gdal_support.hpp"
#include "lamina/io/projection.hpp"

namespace lamina::io {

/// The pixels with left <= column < right and top <= row < bottom.
struct PixelWindow {
  Index left = 0;
  Index top = 0;
  Index right = 0;
  Index bottom = 0;

  [[nodiscard]] bool empty() const { return right <= left || bottom <= top; }
  [[nodiscard]] Index size() const { return empty() ? 0 : (right - left) * (bottom - top); }
  [[nodiscard]] bool holds(Index column, Index row) const {
    return column >= left && column < right && row >= top && row < bottom;
  }
};

/// The first band of a local GeoTIFF, ASCII grid, netCDF or GeoPackage raster, seen from a working system.
/// For one thread.
class RasterFile {
 public:
  /// Throws InputError.
  RasterFile(const std::filesystem::path& path, const WorkingSystem& system, Warnings& warnings);

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] PixelWindow extent() const;
  /// The columns in 360 degrees of longitude; 0 unless the columns are meridians.
  [[nodiscard]] double columns_per_turn() const { return columns_per_turn_; }

  /// Turns working coordinates into columns and rows from the raster's corner; not finite where there is no
  /// image.
  void to_pixels(std::span<Point> points) const;
  /// The values in a window of the extent, row by row, with NaN for no data. Throws InputError.
  [[nodiscard]] std::vector<double> read(const PixelWindow& window) const;

 private:
  void relate_to(const WorkingSystem& system, Warnings& warnings);

  std::string name_;
  DatasetHandle dataset_;
  /// From the raster's own coordinates to columns and rows.
  std::array<double, 6> inverse_{};
  /// Null if the raster is in the working system.
  GdalHandle<OGRCoordinateTransformationH, OCTDestroyCoordinateTransformation> from_working_;
  double columns_per_turn_ = 0;
};

}  // namespace lamina::io
