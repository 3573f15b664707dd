#pragma once

#include <span>
#include <vector>

#include "lamina/core/index.hpp"
#include "lamina/quadrature/grid.hpp"

namespace lamina {

/// A line in the raster's coordinates. A closed one ends with its first point.
struct Contour {
  double level = 0;
  std::vector<Point> points;
};

/// The multiples, from `low` to `high`, of a step of 1, 2 or 5 times a power of ten that cuts that range into
/// about `intervals` parts. None if the range is empty, not finite, or lost in rounding.
[[nodiscard]] std::vector<double> round_levels(double low, double high, int intervals = 8);

struct ContourOptions {
  /// A raster with more cells than this along a side is traced through every k-th cell of every k-th row,
  /// with the least k that brings it within the limit.
  Index longest_side = 1500;
};

/// The lines at `levels`, linear between cell centres. They stop at cells with no data. A raster that is
/// constant to rounding has none.
[[nodiscard]] std::vector<Contour> trace_contours(const Raster& raster, std::span<const double> levels,
                                                  const ContourOptions& options = {});

}  // namespace lamina
