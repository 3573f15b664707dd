#pragma once

#include <algorithm>
#include <cstdint>

#include "lamina/core/index.hpp"
#include "lamina/core/large_vector.hpp"
#include "lamina/quadrature/region.hpp"

namespace lamina {

/// Square cells in rows that run down from the top left corner.
struct Grid {
  double left = 0;
  double top = 0;
  double cell = 1;
  Index columns = 0;
  Index rows = 0;

  /// Covers `box` from its top left with `cells` along its longer side. Throws InputError or LimitError.
  [[nodiscard]] static Grid with_cells(const Box& box, Index cells);
  /// Covers `box` from its top left with cells of side `size`, enlarged by rounding error where that saves
  /// a row or a column. Throws InputError or LimitError.
  [[nodiscard]] static Grid with_cell_size(const Box& box, double size);

  [[nodiscard]] Index size() const { return columns * rows; }
  [[nodiscard]] Box box() const {
    return {left, top - static_cast<double>(rows) * cell, left + static_cast<double>(columns) * cell, top};
  }
  [[nodiscard]] Point centre(Index column, Index row) const {
    return {left + (static_cast<double>(column) + 0.5) * cell, top - (static_cast<double>(row) + 0.5) * cell};
  }

  friend bool operator==(const Grid&, const Grid&) = default;
};

/// The position, row by row from the top, of the cell that holds a finite point, or else is nearest to it.
[[nodiscard]] inline Index cell_of(const Grid& grid, double x, double y) {
  const auto along = [&grid](double distance, Index count) {
    return static_cast<Index>(std::clamp(distance / grid.cell, 0.0, static_cast<double>(count - 1)));
  };
  return along(grid.top - y, grid.rows) * grid.columns + along(x - grid.left, grid.columns);
}

/// A value for each cell of a grid, row by row from the top. NaN stands for no data.
struct Raster {
  Grid grid;
  LargeVector<double> values;

  [[nodiscard]] double at(Index column, Index row) const { return values[row * grid.columns + column]; }
};

/// Nonzero for the chosen cells of a grid, in the order of a raster's values.
using CellMask = LargeVector<std::uint8_t>;

}  // namespace lamina
