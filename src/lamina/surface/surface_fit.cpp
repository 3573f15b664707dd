#include "lamina/surface/surface_fit.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lamina/core/division.hpp"
#include "lamina/core/error.hpp"
#include "lamina/core/runs.hpp"
#include "lamina/quadrature/window.hpp"
#include "lamina/surface/detail/raster_strips.hpp"
#include "lamina/surface/detail/states.hpp"

namespace lamina {
namespace {

/// Nothing unless `grid` is that of the regions, or where ranks divide their nodes, a part of it.
std::optional<Window> own_window(const SplineSpace& space, const Grid& grid) {
  const std::optional<Grid>& own = space.frame().grid;
  return own && (own == grid || node_ranks(space.context()) != nullptr) ? Window::of(*own, grid)
                                                                        : std::nullopt;
}

}  // namespace

SurfaceFit::SurfaceFit(std::shared_ptr<const State> state) : state_(std::move(state)) {}

const SmoothingSummary& SurfaceFit::summary() const {
  return state_->solution.summary;
}

const std::vector<double>& SurfaceFit::fitted() const {
  return state_->fitted;
}

std::vector<double> SurfaceFit::covariate_means() const {
  return state_->plan->covariate_scaling.means;
}

Index SurfaceFit::size() const {
  return state_->plan->space->functionals().size();
}

std::vector<std::pair<double, double>> SurfaceFit::data_ranges() const {
  const SplineSpace& space = *state_->plan->space;
  std::vector<double> lows(dimension());
  std::vector<double> highs(dimension());
  for (int axis = 0; axis < dimension(); ++axis) {
    std::tie(lows[axis], highs[axis]) = axis_range(space.context(), space.functionals(), axis);
  }
  std::vector<std::pair<double, double>> ranges(dimension());
  std::ranges::transform(space.frame().restored(lows), space.frame().restored(highs), ranges.begin(),
                         [](double low, double high) { return std::pair(low, high); });
  return ranges;
}

int SurfaceFit::dimension() const {
  return state_->plan->space->functionals().dimension;
}

int SurfaceFit::order() const {
  return state_->plan->space->order();
}

std::vector<double> SurfaceFit::covariate_effects() const {
  const std::vector<double>& spreads = state_->plan->covariate_scaling.spreads;
  std::vector<double> effects(spreads.size());
  std::ranges::transform(std::span(state_->solution.null_coefficients).last(spreads.size()), spreads,
                         effects.begin(), std::divides());
  return effects;
}

CellMask SurfaceFit::cells_of(const Grid& grid) const {
  const SplineSpace& space = *state_->plan->space;
  require_raster(space.context(), grid);
  const std::optional<Window> window = own_window(space, grid);
  return window ? touched_cells(space.functionals(), *window) : CellMask(grid.size(), 1);
}

const Context& SurfaceFit::context() const {
  return state_->plan->space->context();
}

Grid SurfaceFit::share_of(const Grid& grid) const {
  const SplineSpace& space = *state_->plan->space;
  const Ranks* ranks = node_ranks(space.context());
  if (ranks == nullptr) return grid;
  if (space.frame().grid == grid) return Window::around(grid, space.functionals()).grid();
  return Window::band(grid, ranks->rank(), ranks->size()).grid();
}

Raster SurfaceFit::evaluate(const Grid& grid) const {
  const Stage stage(state_->plan->space->context(), "raster");
  return evaluate(grid, cells_of(grid));
}

Raster SurfaceFit::evaluate(const Grid& grid, const CellMask& cells) const {
  const SplineSpace& space = *state_->plan->space;
  const Stage stage(space.context(), "raster");

  const Spline spline = state_->spline();
  return evaluate_in_strips(space.context(), space.frame(), grid, cells, [&](const Functionals& places) {
    LargeVector<double> values = spline.at_nodes(places, Spline::Targets::own);
    state_->limits.clamp(space.frame(), places, values);
    return values;
  });
}

std::vector<double> SurfaceFit::evaluate(const Functionals& functionals, const Covariates& covariates) const {
  const SplineSpace& space = *state_->plan->space;
  const Stage stage(space.context(), "evaluate");
  const Index count = functionals.size();
  const std::vector<double> scaled = state_->plan->covariate_scaling.scaled(covariates, count);
  const Functionals targets = space.frame().normalised(space.context(), functionals);
  const LargeVector<double> at_nodes = state_->spline().at_nodes(targets);
  const auto effects = std::span(state_->solution.null_coefficients).last(covariates.size());
  std::vector<double> values(count);
  for_each_item(space.context(), targets.starts, [&](Index i) {
    double effect = 0;
    for (Index k = 0; k < std::ssize(effects); ++k) effect += effects[k] * scaled[i + k * count];
    // Bounds hold for f plus the effect, so they move the other way for f alone.
    for (Index j = targets.starts[i]; j < targets.starts[i + 1]; ++j) {
      const auto [low, high] = state_->limits.at(space.frame(), targets.node(j));
      values[i] += targets.weights[j] * std::clamp(at_nodes[j], low - effect, high - effect);
    }
    values[i] += effect;
    if (state_->limits.any()) values[i] = state_->limits.of(space.frame(), targets, i).clamp(values[i]);
  });
  return values;
}

Raster SurfaceFit::amounts(const Raster& surface, std::span<const double> sizes,
                           std::span<const double> means) const {
  const SplineSpace& space = *state_->plan->space;
  const Functionals& regions = space.functionals();
  const Stage stage(space.context(), "raster");
  const std::optional<Window> window = own_window(space, surface.grid);
  if (!window || std::ranges::min(regions.levels) == Functionals::scattered) {
    throw InputError("amounts need a fit to region means, and its surface on the grid of those regions");
  }
  require_raster(space.context(), surface.grid);
  const std::vector<double> site_sizes = state_->plan->merging.site_sums(sizes);
  const std::vector<double> site_means =
      means.empty() ? state_->solution.fitted : state_->plan->merging.site_means(means);

  // The surface has the values at the nodes of level 0 already.
  std::vector<Index> refined;
  for (Index i = 0; i < regions.size(); ++i) {
    if (regions.levels[i] > 0 && regions.holds(i)) refined.push_back(i);
  }
  const LargeVector<double> fine =
      on_any_rank(space.context(), "the refined regions", !refined.empty())
          ? state_->spline().at_nodes(regions.select(refined), Spline::Targets::own)
          : LargeVector<double>();

  Raster counts = surface;
  for (double& count : counts.values) count = std::isnan(count) ? count : 0;
  auto next_fine = fine.begin();
  std::vector<Index> cells;
  std::vector<double> values;
  for (Index i = 0; i < regions.size(); ++i) {
    cells.clear();
    values.clear();
    for (Index j = regions.starts[i]; j < regions.starts[i + 1]; ++j) {
      cells.push_back(window->cell_of_node(regions, j));
      values.push_back(regions.levels[i] > 0 ? *next_fine++ : surface.values[cells.back()]);
    }
    const double* weights = regions.weights.data() + regions.starts[i];
    state_->limits.rebalance(space.frame(), regions, i, site_means[i], values);
    for (Index j = 0; j < std::ssize(cells); ++j) {
      counts.values[cells[j]] += site_sizes[i] * weights[j] * values[j];
    }
  }
  add_overlaps(space.context(), window->whole, counts);
  return counts;
}

}  // namespace lamina
