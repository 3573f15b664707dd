#pragma once

// Internal: which pixels of a raster lie under some square cells of the working plane, and by how much.

#include <functional>
#include <span>
#include <vector>

#include "lamina/geo/sampling/cell_ground.hpp"
#include "lamina/geo/sampling/raster_view.hpp"

namespace lamina {

struct SquareCell {
  Point centre;
  double side = 0;
  /// The part of it that counts.
  CellGround ground;
};

struct CoveredPixel {
  /// Its position in the window, row by row.
  Index position = 0;
  /// The share of the pixel that is covered.
  double fraction = 0;
};

/// The pixels under a cell, or under a part of it.
struct CellPixels {
  Index cell = 0;
  std::span<const CoveredPixel> pixels;
  /// The share of the cell's ground that a whole pixel stands for.
  double pixel_share = 0;
  PixelWindow window;
  /// The window's values in each band.
  std::span<const std::vector<double>> bands;
};

/// Carries the corners of `cells`, which should lie close together, into the raster, and visits the exact
/// areas that their ground shares with its pixels, whatever the rotation. A cell that is large or bent comes
/// in several parts, and one beyond the raster in none. Of the first `bands` bands, at most two million
/// values are held at once.
void visit_cell_pixels(const RasterView& raster, Index bands, std::span<const SquareCell> cells,
                       const std::function<void(const CellPixels&)>& visit);

/// Whether more than half of some pixel whose value in the first band is `wanted` lies in the region.
[[nodiscard]] bool owns_a_pixel(const RasterView& raster, const Region& region,
                                const std::function<bool(double)>& wanted);

}  // namespace lamina
