#include "lamina/likelihood/cell_rasters.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <ranges>

#include "lamina/core/division.hpp"
#include "lamina/core/error.hpp"
#include "lamina/core/runs.hpp"
#include "lamina/quadrature/coverage.hpp"
#include "lamina/surface/detail/raster_strips.hpp"
#include "lamina/surface/detail/states.hpp"

namespace lamina {
namespace {

void add_to_cells(const Context& context, const Functionals& cells, std::span<const double> amounts,
                  const Window& window, Raster& raster) {
  for (Index j = 0; j < cells.nodes(); ++j) {
    double& sum = raster.values[window.cell_of_node(cells, j)];
    sum = std::isnan(sum) ? amounts[j] : sum + amounts[j];
  }
  add_overlaps(context, window.whole, raster);
}

}  // namespace

CellRasters::CellRasters(const SurfacePlan::State& plan, std::span<const Region> sources,
                         std::span<const Region> outlines, const Grid& grid)
    : plan_(plan), window_(Window::all_of(grid)) {
  const Context& context = plan.space->context();
  const Stage stage(context, "raster");
  const Functionals& nodes = plan.space->functionals();
  const bool divided = node_ranks(context) != nullptr;
  if (divided && plan.space->frame().grid != grid)
    throw InputError("ranks that divide a map keep to its own grid");
  const auto holds = [&](Index row) { return nodes.holds(plan.merging.sites[row]); };
  Functionals ground = region_means(context, outlines, grid, {.least_cells = 0, .holds = holds});
  if (divided) window_ = Window::around(grid, ground).joined(Window::around(grid, nodes));
  require_raster(context, window_.grid());
  cover_ = {window_.grid(), LargeVector<double>(window_.grid().size(), std::nan(""))};
  for_each_item(context, ground.starts, [&](Index i) {
    const double size = area(outlines[i]);
    for (Index j = ground.starts[i]; j < ground.starts[i + 1]; ++j) ground.weights[j] *= size;
  });
  add_to_cells(context, ground, ground.weights, window_, cover_);
  // Regions that overlap add their densities.
  for (double& covered : cover_.values) covered = std::min(covered, grid.cell * grid.cell);
  if (plan.space->frame().grid == grid) return;
  const std::vector<Index> rows = plan.merging.first_rows();
  old_ = region_means(context, sources, *plan.space->frame().grid).select(rows);
  new_ = region_means(context, sources, grid, {.least_cells = 0}).select(rows);
  if (old_->starts != plan.space->functionals().starts)
    throw InputError("the model's regions do not go with its cells");
}

void CellRasters::regrid(Index site, std::span<const double> amounts, std::span<double> moved) const {
  const double old_side = std::ldexp(old_->grid->cell, -old_->levels[site]);
  const double new_side = new_->grid->cell;
  const double reach = (old_side + new_side) / 2;
  const auto overlap = [&](double a, double b) {
    return std::clamp(reach - std::abs(a - b), 0.0, std::min(old_side, new_side));
  };
  // Nodes go row by row from the top.
  const auto old_nodes = std::views::iota(old_->starts[site], old_->starts[site + 1]);
  const auto first_from = [&](double y, double x) {
    const auto before = [&](Index j) {
      return old_->node(j)[1] > y || (old_->node(j)[1] == y && old_->node(j)[0] < x);
    };
    return old_->starts[site] +
           static_cast<Index>(std::ranges::partition_point(old_nodes, before) - old_nodes.begin());
  };
  const Index end = old_->starts[site + 1];
  double sum = 0;
  for (Index k = new_->starts[site]; k < new_->starts[site + 1]; ++k) {
    const double x = new_->node(k)[0];
    const double y = new_->node(k)[1];
    double amount = 0;
    double ground = 0;
    for (Index row = first_from(y + reach, -HUGE_VAL); row < end && old_->node(row)[1] > y - reach;
         row = first_from(old_->node(row)[1], HUGE_VAL)) {
      const double height = old_->node(row)[1];
      for (Index j = first_from(height, x - reach);
           j < end && old_->node(j)[1] == height && old_->node(j)[0] < x + reach; ++j) {
        const double shared = overlap(height, y) * overlap(old_->node(j)[0], x);
        amount += shared * amounts[j];
        ground += shared * old_->weights[j];
      }
    }
    sum += moved[k] = ground > 0 ? new_->weights[k] * amount / ground : 0;
  }
  const double whole = std::reduce(amounts.begin() + old_->starts[site], amounts.begin() + end);
  for (Index k = new_->starts[site]; k < new_->starts[site + 1]; ++k)
    moved[k] = whole * (sum > 0 ? moved[k] / sum : new_->weights[k]);
}

Raster CellRasters::sums(std::span<const double> amounts) const {
  const Context& context = plan_.space->context();
  const Stage stage(context, "raster");
  Raster raster = cover_;
  for (double& value : raster.values) value *= 0;
  if (!new_) {
    add_to_cells(context, plan_.space->functionals(), amounts, window_, raster);
    return raster;
  }
  LargeVector<double> moved(new_->nodes());
  for_each_item(context, new_->starts, [&](Index site) { regrid(site, amounts, moved); });
  add_to_cells(context, *new_, moved, window_, raster);
  return raster;
}

}  // namespace lamina
