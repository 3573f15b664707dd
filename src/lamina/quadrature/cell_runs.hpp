#pragma once

#include <vector>

#include "lamina/core/index.hpp"
#include "lamina/quadrature/grid.hpp"
#include "lamina/quadrature/region.hpp"

namespace lamina::detail {

/// Cells side by side in one row, each covered by the same fraction.
struct CellRun {
  Index row = 0;
  Index column = 0;
  Index count = 0;
  double fraction = 0;
};

/// The grid with its cells halved `level` times.
[[nodiscard]] Grid halved(const Grid& grid, int level);

/// The distance from a line of the grid within which a vertex counts as lying on it.
[[nodiscard]] double snap_distance(const Grid& grid);

/// The cells that a region within the grid covers, in row-major order. A fraction is negative only where the
/// region is not valid. Costs O(b log b) for b vertices and boundary cells.
[[nodiscard]] std::vector<CellRun> covered_runs(const Region& region, const Grid& grid);

/// The cells along a region's outlines, in row-major order, each with about the length in it.
/// They stand in for a region whose width is lost in rounding.
[[nodiscard]] std::vector<CellRun> outline_runs(const Region& region, const Grid& grid);

}  // namespace lamina::detail
