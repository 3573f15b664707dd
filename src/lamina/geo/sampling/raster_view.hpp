#pragma once

// Internal: it holds GDAL's handles.

#include <mutex>
#include <span>

#include "lamina/core/context.hpp"
#include "lamina/geo/gdal_support.hpp"
#include "lamina/geo/projection.hpp"
#include "lamina/geo/raster_source.hpp"

namespace lamina {

/// A raster as it is seen from a working system. While it lives, GDAL's cache of blocks stays within a share
/// of the context's memory. Threads may share it, and take turns at the source and at PROJ.
class RasterView {
 public:
  /// `source` must outlive it, and so must `warnings`, which also gets those that reading draws. Throws
  /// InputError.
  RasterView(const Context& context, const RasterSource& source, const WorkingSystem& system,
             Warnings& warnings);

  [[nodiscard]] const RasterSource& source() const { return source_; }
  [[nodiscard]] PixelWindow extent() const { return {0, 0, source_.columns, source_.rows}; }
  /// The columns in 360 degrees of longitude; 0 unless the columns are meridians.
  [[nodiscard]] double columns_per_turn() const { return columns_per_turn_; }

  /// Whether the raster is in another system than the working one.
  [[nodiscard]] bool reprojects() const { return from_working_ != nullptr; }
  /// The column and row of a point in the raster's own coordinates.
  [[nodiscard]] Point pixel_at(Point own) const {
    return {inverse_[0] + inverse_[1] * own.x + inverse_[2] * own.y,
            inverse_[3] + inverse_[4] * own.x + inverse_[5] * own.y};
  }
  [[nodiscard]] std::vector<double> read(Index band, const PixelWindow& window) const;
  /// Adds to the warnings, unless they have it.
  void warn(const std::string& warning) const;

  /// Turns working coordinates into columns and rows from the raster's corner; not finite where there is no
  /// image.
  void to_pixels(std::span<Point> points) const;
  /// The first band's value in the pixel that holds each place; NaN where it has no data or does not reach.
  [[nodiscard]] std::vector<double> values_at(std::vector<Point> places) const;

 private:
  void pass_on_warnings() const;

  const RasterSource& source_;
  Warnings& warnings_;
  GdalCacheLimit cache_;
  /// From the raster's own coordinates to columns and rows.
  std::array<double, 6> inverse_{};
  /// Null if the raster is in the working system.
  GdalHandle<OGRCoordinateTransformationH, OCTDestroyCoordinateTransformation> from_working_;
  double columns_per_turn_ = 0;
  mutable std::recursive_mutex reading_;
  mutable std::mutex projecting_;
};

/// For a caller that reads only the first band.
void warn_of_further_bands(const RasterSource& source, Warnings& warnings);

}  // namespace lamina
