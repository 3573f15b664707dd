#include "lamina/quadrature/cell_runs.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "lamina/quadrature/rounding.hpp"

// By Green's theorem, the area within a cell is a sum over the pieces of boundary in its row: a piece to the
// left adds its signed height, and a piece in the cell adds the signed area to its right. So only boundary
// cells are visited, and the stretches between them come out as runs.

namespace lamina::detail {
namespace {

/// What the boundary within a cell adds to that cell, and to every cell to its right.
struct Crossing {
  Index row = 0;
  Index column = 0;
  double area = 0;
  double height = 0;
};

/// Rounds a height from 0 to 1 to a multiple of 2^-48, so that sums along a row cancel exactly.
double exact_height(double height) {
  return (height + 16) - 16;
}

/// The floor and the ceiling of a number that is not negative, without a call to the maths library.
Index cell_floor(double position) {
  return static_cast<Index>(position);
}
Index cell_ceiling(double position) {
  const Index below = cell_floor(position);
  return static_cast<double>(below) < position ? below + 1 : below;
}

/// A point in units of cells, rightwards and downwards from the grid's corner.
Point grid_position(const Grid& grid, Point point, double snap) {
  const auto along = [&](double distance, Index count) {
    const double position = std::clamp(distance / grid.cell, 0.0, static_cast<double>(count));
    const auto line = static_cast<double>(cell_floor(position + 0.5));
    return std::abs(position - line) * grid.cell <= snap ? line : position;
  };
  return {along(point.x - grid.left, grid.columns), along(grid.top - point.y, grid.rows)};
}

void add_crossing(std::vector<Crossing>& crossings, const Crossing& next) {
  if (!crossings.empty() && crossings.back().row == next.row && crossings.back().column == next.column) {
    crossings.back().area += next.area;
    crossings.back().height += next.height;
  } else {
    crossings.push_back(next);
  }
}

/// Adds the part of an edge that lies in one row, where it spans `left` to `right` and falls by `height`.
void cross_row(std::vector<Crossing>& crossings, Index row, double left, double right, double height,
               double sign) {
  const Index first = cell_floor(left);
  const Index last = std::max(first, cell_ceiling(right) - 1);
  double fallen = 0;
  for (Index column = first; column <= last; ++column) {
    const auto side = static_cast<double>(column);
    const double reached =
        column == last ? height : exact_height(height * (side + 1 - left) / (right - left));
    const double middle = (std::max(left - side, 0.0) + std::min(right - side, 1.0)) / 2;
    const double piece = sign * (reached - fallen);
    add_crossing(crossings, {row, column, piece * (1 - middle), piece});
    fallen = reached;
  }
}

void cross_edge(std::vector<Crossing>& crossings, Point from, Point to, double sign) {
  if (from.y == to.y) return;
  if (from.y > to.y) {  // Always walk down, so that both directions round alike.
    std::swap(from, to);
    sign = -sign;
  }
  const double slope = (to.x - from.x) / (to.y - from.y);
  const auto [least, most] = std::minmax(from.x, to.x);
  const Index last = cell_ceiling(to.y) - 1;
  Point enter = from;
  for (Index row = cell_floor(from.y); row <= last; ++row) {
    const auto top = static_cast<double>(row);
    const Point leave =
        row == last ? to : Point{std::clamp(from.x + slope * (top + 1 - from.y), least, most), top + 1};
    cross_row(crossings, row, std::min(enter.x, leave.x), std::max(enter.x, leave.x),
              exact_height(leave.y - top) - exact_height(enter.y - top), sign);
    enter = leave;
  }
}

/// `sign` is 1 for an outline and -1 for a hole.
void cross_ring(std::vector<Crossing>& crossings, const Ring& ring, const Grid& grid, double sign) {
  if (ring.size() < 3) return;
  if (signed_area(ring) < 0) sign = -sign;
  const double snap = snap_distance(grid);
  Point from = grid_position(grid, ring.back(), snap);
  for (const Point& vertex : ring) {
    const Point to = grid_position(grid, vertex, snap);
    cross_edge(crossings, from, to, sign);
    from = to;
  }
}

/// Sorts by row, then column: by counting the rows, unless they lie too far apart for that.
void sort_crossings(std::vector<Crossing>& crossings) {
  if (crossings.empty()) return;
  const auto before = [](const Crossing& a, const Crossing& b) {
    return a.row != b.row ? a.row < b.row : a.column < b.column;
  };
  const auto [top, bottom] = std::ranges::minmax(crossings, {}, &Crossing::row);
  const Index rows = bottom.row - top.row + 1;
  if (rows > 4 * std::ssize(crossings)) {
    std::sort(crossings.begin(), crossings.end(), before);
    return;
  }
  std::vector<Index> places(rows + 1);
  for (const Crossing& crossing : crossings) ++places[crossing.row - top.row + 1];
  std::partial_sum(places.begin(), places.end(), places.begin());
  std::vector<Crossing> sorted(crossings.size());
  for (const Crossing& crossing : crossings) sorted[places[crossing.row - top.row]++] = crossing;
  for (Index row = 0, first = 0; row < rows; first = places[row++]) {
    std::sort(sorted.begin() + first, sorted.begin() + places[row], before);
  }
  crossings = std::move(sorted);
}

std::vector<CellRun> sweep_rows(std::vector<Crossing> crossings) {
  sort_crossings(crossings);
  std::vector<CellRun> runs;
  runs.reserve(crossings.size() * 3 / 2);
  for (auto next = crossings.begin(); next != crossings.end();) {
    const Index row = next->row;
    const auto in_row = [&] { return next != crossings.end() && next->row == row; };
    double height = 0;
    while (in_row()) {
      const Index column = next->column;
      double fraction = height;
      for (; in_row() && next->column == column; ++next) {
        fraction += next->area;
        height += next->height;
      }
      runs.push_back({row, column, 1, fraction});
      if (height != 0 && in_row() && next->column > column + 1) {
        runs.push_back({row, column + 1, next->column - column - 1, height});
      }
    }
  }
  return runs;
}

/// Rounds to 0 or 1 the fractions that differ from these by noise, and drops the empty runs.
void remove_noise(std::vector<CellRun>& runs, const Grid& grid) {
  double peak = 0;
  for (const CellRun& run : runs) peak = std::max(peak, run.fraction);
  const double error = std::max(snap_distance(grid) / grid.cell, 1e-13);
  // All of a sliver's fractions may be as small as the error of a coordinate.
  const double noise = std::min(error, 1e-7 * peak);
  std::erase_if(runs, [&](const CellRun& run) { return run.fraction <= noise && run.fraction >= -error; });
  for (CellRun& run : runs) {
    if (std::abs(run.fraction - 1) <= noise) run.fraction = 1;
  }
}

}  // namespace

Grid halved(const Grid& grid, int level) {
  return {grid.left, grid.top, std::ldexp(grid.cell, -level), grid.columns << level, grid.rows << level};
}

double snap_distance(const Grid& grid) {
  return 2 * rounding_error(grid.box());
}

std::vector<CellRun> covered_runs(const Region& region, const Grid& grid) {
  std::vector<Crossing> crossings;
  crossings.reserve(256);
  for (const Polygon& part : region.parts) {
    cross_ring(crossings, part.outline, grid, 1);
    for (const Ring& hole : part.holes) cross_ring(crossings, hole, grid, -1);
  }
  std::vector<CellRun> runs = sweep_rows(std::move(crossings));
  remove_noise(runs, grid);
  return runs;
}

std::vector<CellRun> outline_runs(const Region& region, const Grid& grid) {
  std::vector<Crossing> samples;
  for (const Polygon& part : region.parts) {
    for (std::size_t i = 0; i < part.outline.size(); ++i) {
      const Point from = part.outline[i];
      const Point to = part.outline[(i + 1) % part.outline.size()];
      const double length = std::hypot(to.x - from.x, to.y - from.y) / grid.cell;
      const Index count = cell_ceiling(4 * length);
      for (Index k = 0; k < count; ++k) {
        const double t = (static_cast<double>(k) + 0.5) / static_cast<double>(count);
        const Point at = grid_position(grid, {std::lerp(from.x, to.x, t), std::lerp(from.y, to.y, t)}, 0);
        add_crossing(samples,
                     {std::min(cell_floor(at.y), grid.rows - 1), std::min(cell_floor(at.x), grid.columns - 1),
                      length / static_cast<double>(count), 0});
      }
    }
  }
  return sweep_rows(std::move(samples));
}

}  // namespace lamina::detail
