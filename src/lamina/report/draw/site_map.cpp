#include "lamina/report/draw/site_map.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "lamina/core/error.hpp"

namespace lamina::report {
namespace {

constexpr Index cells_a_side = 400;
/// In cells: how far the surface is shown past the sites.
constexpr Index rim = 12;

double stretch_for(std::span<const double> sites, bool true_shape) {
  std::array<Range, 2> ranges;
  for (std::size_t i = 0; i < sites.size(); ++i) ranges[i % 2].include(sites[i]);
  const double aspect = (ranges[0].high - ranges[0].low) / (ranges[1].high - ranges[1].low);
  if (!(aspect > 0 && std::isfinite(aspect)))
    throw InputError("the sites span no area, so they cannot be drawn");
  return true_shape || (aspect > 0.25 && aspect < 4) ? 1 : 0.75 * aspect;
}

std::vector<Point> stretched(std::span<const double> sites, double stretch) {
  std::vector<Point> places(sites.size() / 2);
  for (std::size_t i = 0; i < places.size(); ++i) places[i] = {sites[2 * i], stretch * sites[2 * i + 1]};
  return places;
}

Grid widened(const Grid& grid, Index cells) {
  const double margin = static_cast<double>(cells) * grid.cell;
  return {grid.left - margin, grid.top + margin, grid.cell, grid.columns + 2 * cells, grid.rows + 2 * cells};
}

Grid grid_around(const std::vector<Point>& places) {
  const std::array outline{Region{{Polygon{places}}}};
  return widened(Grid::with_cells(bounding_box(outline), cells_a_side - 2 * rim), rim + 2);
}

/// The cells farther than `reach` from every chosen one.
CellMask beyond(const Grid& grid, const CellMask& chosen, Index reach) {
  std::vector<Index> gaps(grid.size());
  for (Index i = 0; i < grid.size(); ++i) {
    gaps[i] = chosen[i] != 0 ? 0 : i < grid.columns ? reach + 1 : gaps[i - grid.columns] + 1;
  }
  for (Index i = grid.size() - 1; i >= grid.columns; --i) {
    gaps[i - grid.columns] = std::min(gaps[i - grid.columns], gaps[i] + 1);
  }
  // The nearest chosen cell of each column covers a run of each row.
  CellMask far(grid.size(), 1);
  for (Index first = 0; first < grid.size(); first += grid.columns) {
    for (Index column = 0; column < grid.columns; ++column) {
      const Index gap = gaps[first + column];
      if (gap > reach) continue;
      const auto half = static_cast<Index>(std::sqrt(static_cast<double>(reach * reach - gap * gap)));
      std::fill(far.begin() + first + std::max<Index>(column - half, 0),
                far.begin() + first + std::min(column + half + 1, grid.columns), 0);
    }
  }
  return far;
}

/// The sites grown and then shrunk, which closes the gaps among them and keeps wide bays open.
std::vector<Index> cells_near(const Grid& grid, const std::vector<Point>& places) {
  const double spacing = cells_a_side / std::sqrt(static_cast<double>(places.size()));
  const auto reach = static_cast<Index>(std::clamp(4 * spacing, 50.0, 300.0));
  const Grid wide = widened(grid, reach);
  CellMask occupied(wide.size(), 0);
  for (const Point& place : places) occupied[cell_of(wide, place.x, place.y)] = 1;
  const CellMask near = beyond(wide, beyond(wide, occupied, reach), reach - rim);
  std::vector<Index> cells;
  for (Index i = 0; i < grid.size(); ++i) {
    if (near[(i / grid.columns + reach) * wide.columns + i % grid.columns + reach] != 0) cells.push_back(i);
  }
  return cells;
}

/// Visits the nodes around a cell, on a lattice of every `step`th one, that have a bilinear weight there.
void for_each_corner(const Grid& grid, Index cell, Index step, const auto& visit) {
  const Index column = cell % grid.columns;
  const Index row = cell / grid.columns;
  const auto share = [step](Index place, Index side) {
    return static_cast<double>(side == 0 ? step - place % step : place % step) / static_cast<double>(step);
  };
  for (Index corner = 0; corner < 4; ++corner) {
    const double weight = share(column, corner % 2) * share(row, corner / 2);
    if (weight > 0) visit(column / step + corner % 2, row / step + corner / 2, weight);
  }
}

std::array<Region, 1> outline_of(const Box& box) {
  const Ring ring{{box.left, box.bottom}, {box.right, box.bottom}, {box.right, box.top}, {box.left, box.top}};
  return {Region{{Polygon{ring}}}};
}

}  // namespace

SiteMap::SiteMap(const Context& context, std::span<const double> sites, std::optional<double> metres_per_unit)
    : stretch_(stretch_for(sites, metres_per_unit.has_value())),
      places_(stretched(sites, stretch_)),
      grid_(grid_around(places_)),
      cells_(cells_near(grid_, places_)),
      frame_(context, outline_of(grid_.box()), {}, {2 * cells_a_side, metres_per_unit}) {}

Raster SiteMap::sample(Index step,
                       const std::function<std::vector<double>(const Functionals&)>& evaluate) const {
  const Index across = grid_.columns / step + 2;
  std::vector<Index> positions(across * (grid_.rows / step + 2), -1);
  std::vector<double> coordinates;
  for (const Index cell : cells_) {
    for_each_corner(grid_, cell, step, [&](Index column, Index row, double /*weight*/) {
      Index& position = positions[row * across + column];
      if (position >= 0) return;
      position = std::ssize(coordinates) / 2;
      const Point centre = grid_.centre(column * step, row * step);
      coordinates.insert(coordinates.end(), {centre.x, centre.y / stretch_});
    });
  }
  const std::vector<double> values = evaluate(point_values(coordinates, 2));
  Raster raster{grid_};
  raster.values.assign(grid_.size(), std::numeric_limits<double>::quiet_NaN());
  for (const Index cell : cells_) {
    raster.values[cell] = 0;
    for_each_corner(grid_, cell, step, [&](Index column, Index row, double weight) {
      raster.values[cell] += weight * values[positions[row * across + column]];
    });
  }
  return raster;
}

}  // namespace lamina::report
