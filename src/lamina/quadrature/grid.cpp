#include "lamina/quadrature/grid.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "lamina/core/error.hpp"
#include "lamina/core/limits.hpp"
#include "lamina/quadrature/rounding.hpp"

namespace lamina {
namespace {

void check_box(const Box& box) {
  const double width = box.right - box.left;
  const double height = box.top - box.bottom;
  if (!std::isfinite(width) || !std::isfinite(height) || width < 0 || height < 0) {
    throw InputError(
        fmt::format("no grid covers x from {} to {} and y from {} to {}; give finite, rising bounds",
                    box.left, box.right, box.bottom, box.top));
  }
}

/// The cells that span `length`, where an excess within rounding does not start another.
double cells_along(double length, double cell, const Box& box) {
  return std::max(1.0, std::ceil((length - detail::rounding_error(box)) / cell));
}

bool grid_covers(const Grid& grid, const Box& box) {
  return grid.box().right >= box.right && grid.box().bottom <= box.bottom;
}

Grid covering_grid(const Box& box, double cell) {
  const double width = box.right - box.left;
  const double height = box.top - box.bottom;
  const double columns = cells_along(width, cell, box);
  const double rows = cells_along(height, cell, box);
  if (std::max(columns, rows) > static_cast<double>(limits::grid_side)) {
    throw LimitError(
        fmt::format("cells of side {} make a grid of {} by {}, and the limit is {} a side; use larger cells",
                    cell, columns, rows, limits::grid_side));
  }
  if (cell <= detail::smallest_cell(box)) {
    throw InputError(
        fmt::format("cells of side {} are lost in the rounding of coordinates near ({}, {}); use larger "
                    "cells or a nearer origin",
                    cell, box.left, box.top));
  }
  Grid grid{box.left, box.top, cell, static_cast<Index>(columns), static_cast<Index>(rows)};
  if (!grid_covers(grid, box)) grid.cell = std::max({cell, width / columns, height / rows});
  while (!grid_covers(grid, box))
    grid.cell = std::nextafter(grid.cell, std::numeric_limits<double>::infinity());
  return grid;
}

}  // namespace

Grid Grid::with_cells(const Box& box, Index cells) {
  check_box(box);
  const double side = std::max(box.right - box.left, box.top - box.bottom);
  if (cells < 1)
    throw InputError(fmt::format("a grid of {} cells a side was asked for; give 1 or more", cells));
  if (cells > limits::grid_side) {
    throw LimitError(
        fmt::format("a grid of {} cells a side was asked for, and the limit is {}; use a coarser grid", cells,
                    limits::grid_side));
  }
  if (side == 0) {
    throw InputError(fmt::format("the area to cover is the single point ({}, {}); give one with some extent",
                                 box.left, box.top));
  }
  return covering_grid(box, side / static_cast<double>(cells));
}

Grid Grid::with_cell_size(const Box& box, double size) {
  check_box(box);
  if (!std::isfinite(size) || size <= 0) {
    throw InputError(fmt::format("cells of side {} were asked for; give a positive, finite size", size));
  }
  return covering_grid(box, size);
}

}  // namespace lamina
