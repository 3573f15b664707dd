#pragma once

// Internal: the ground that a region has within square cells.

#include <span>
#include <vector>

#include "lamina/quadrature/region.hpp"

namespace lamina {

/// All or part of a square.
struct CellGround {
  /// In sides from the square's centre. Outlines run anticlockwise and holes clockwise, and edges may double
  /// back, so only signed areas have a meaning. None stand for the whole square.
  std::vector<Ring> rings;
  /// Of the square's area.
  double share = 1;

  /// The same for the quarter towards a corner, which is at ±1/2. Its share may be 0.
  [[nodiscard]] CellGround quarter(Point corner) const;
};

/// For cells of one lattice, in any order. One that the region only grazes by rounding counts as whole. Time
/// follows the region's vertices and the cells on its border.
[[nodiscard]] std::vector<CellGround> ground_in_cells(const Region& region, std::span<const Point> centres,
                                                      double side);

}  // namespace lamina
