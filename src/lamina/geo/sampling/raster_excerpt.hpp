#pragma once

// Internal: a part of a raster, held in memory.

#include <memory>
#include <optional>
#include <vector>

#include "lamina/core/context.hpp"
#include "lamina/geo/raster_source.hpp"

namespace lamina {

/// Makes `source` a raster of one band that reads from `values`: all its pixels, row by row.
void hold_pixels(RasterSource& source, std::vector<double> values);

/// Notes which part of a raster is read, in order to copy that part afterwards.
class RasterExcerpt {
 public:
  /// Sees every later read of `source` and of its copies.
  explicit RasterExcerpt(RasterSource& source);

  /// The first band, in the least window that holds all that was read, by any rank that divides the nodes.
  /// Nothing if that is empty, or has more than `most_pixels`.
  [[nodiscard]] std::optional<RasterSource> copy(const Context& context, Index most_pixels) const;

 private:
  RasterSource whole_;
  std::shared_ptr<PixelWindow> seen_ = std::make_shared<PixelWindow>();
};

}  // namespace lamina
