#include "drivers/grid_options.hpp"

#include <fmt/core.h>

#include "lamina/core/limits.hpp"

namespace lamina::cli {
namespace {

constexpr Index default_grid_side = 1024;

}  // namespace

std::vector<Option> grid_options() {
  return {{"--grid", "N", fmt::format("cells along the longer side (default: {})", default_grid_side)},
          {"--cell", "SIZE", "the side of a cell, in the units of the working system"}};
}

GridRequest::GridRequest(const Arguments& arguments)
    : cell_(arguments.positive_number("--cell")),
      cells_(arguments.integer("--grid", 1, limits::grid_side).value_or(default_grid_side)) {
  arguments.forbid_together("--cell", "--grid", "give either the size of a cell or the number of cells");
}

Grid GridRequest::over(const Box& box) const {
  return cell_ ? Grid::with_cell_size(box, *cell_) : Grid::with_cells(box, cells_);
}

}  // namespace lamina::cli
