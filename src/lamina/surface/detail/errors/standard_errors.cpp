#include <algorithm>
#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/quadrature/held.hpp"
#include "lamina/surface/detail/covariates.hpp"
#include "lamina/surface/detail/errors/sampled_posterior.hpp"
#include "lamina/surface/detail/errors/variances.hpp"
#include "lamina/surface/detail/raster_strips.hpp"
#include "lamina/surface/detail/states.hpp"
#include "lamina/thinplate/direct.hpp"

namespace lamina {
namespace {

/// The factor on the Green's function in the prior: sigma^2 / (n lambda), or at lambda = 0, J(f) / (n - M).
double prior_scale(const SurfaceFit::State& fit) {
  const SmoothingSummary& summary = fit.solution.summary;
  const auto n = static_cast<double>(fit.solution.fitted.size());
  const double unit = fit.plan->space->lambda_unit();
  if (summary.sigma && summary.lambda > 0)
    return *summary.sigma * *summary.sigma * unit / (n * summary.lambda);
  const double contrasts = n - static_cast<double>(fit.solution.null_coefficients.size());
  if (contrasts == 0) {
    throw InputError("these data just fix the polynomial part, so they tell nothing of the errors; add more");
  }
  return summary.penalty * unit / contrasts;
}

Variances variances_of(const SurfaceFit::State& fit) {
  return {*fit.plan->space, fit.plan->smoother.dense().posterior(fit.solution.summary.lambda)};
}

template <class Values>
Values deviations(Values variances, double scale) {
  for (double& value : variances) value = std::sqrt(scale * value);
  return variances;
}

/// Sums with all their parts, and the position of each among those that were asked for.
struct WholeSums {
  Functionals parts;
  std::vector<Index> starts;
  std::vector<Index> positions;
};

/// Leaves out the empty sums. Where ranks divide the nodes, each of the rest goes to the rank with most of
/// it.
WholeSums brought_together(const Context& context, const Functionals& parts, std::span<const Index> starts) {
  const Index count = std::ssize(starts) - 1;
  const Ranks* ranks = node_ranks(context);
  std::vector<double> sizes(count);
  for (Index k = 0; k < count; ++k)
    sizes[k] = static_cast<double>(parts.starts[starts[k + 1]] - parts.starts[starts[k]]);
  sizes = from_all(context, "the sizes of the sums", std::move(sizes));
  std::vector<std::vector<double>> messages(ranks == nullptr ? 1 : ranks->size());
  for (Index k = 0; k < count; ++k) {
    Index home = 0;
    for (Index rank = 1; rank < std::ssize(messages); ++rank) {
      if (sizes[rank * count + k] > sizes[home * count + k]) home = rank;
    }
    for (Index part = starts[k]; part < starts[k + 1]; ++part)
      append_functional(messages[home], k, parts, part);
  }
  if (ranks != nullptr) messages = ranks->exchange("the parts of the sums", std::move(messages));
  WholeSums sums{.parts = {.grid = parts.grid}};
  for (const SentFunctional& part : read_functionals(messages)) {
    if (sums.positions.empty() || sums.positions.back() != part.label) {
      sums.positions.push_back(part.label);
      sums.starts.push_back(sums.parts.size());
    }
    sums.parts.add(part.coordinates, part.weights, part.level);
  }
  sums.starts.push_back(sums.parts.size());
  return sums;
}

/// `count` numbers on every rank, from those that each has at its `positions`; 0 where none has.
std::vector<double> put_in_place(const Context& context, std::span<const double> own,
                                 std::span<const Index> positions, Index count) {
  std::vector<double> all(count);
  for (std::size_t k = 0; k < own.size(); ++k) all[positions[k]] = own[k];
  add_up(context, "the variances", all);
  return all;
}

}  // namespace

struct SurfaceFit::Simulation {
  const SampledPosterior& of(const State& fit) {
    const std::lock_guard lock(mutex);
    if (!variances) variances.emplace(*fit.plan->space, fit.plan->problem(), fit.solution.summary.lambda);
    return *variances;
  }

  std::mutex mutex;
  std::optional<SampledPosterior> variances;
};

std::shared_ptr<SurfaceFit::Simulation> SurfaceFit::no_simulation() {
  return std::make_shared<Simulation>();
}

double SurfaceFit::sampling_error() const {
  if (!state_->plan->iterates || summary().lambda == 0) return 0;
  return 1 / std::sqrt(2 * static_cast<double>(PosteriorDraws::count_for(size())));
}

std::vector<double> SurfaceFit::standard_errors(const Functionals& functionals,
                                                const Covariates& covariates) const {
  const SplineSpace& space = *state_->plan->space;
  const Stage stage(space.context(), "standard errors");
  const double scale = prior_scale(*state_);
  Functionals targets = space.frame().normalised(space.context(), functionals);
  const std::vector<double> scaled = state_->plan->covariate_scaling.scaled(covariates, targets.size());
  if (const Ranks* ranks = node_ranks(space.context())) {
    const std::vector<int> owners = divide_functionals(targets, ranks->size());
    std::vector<Index> mine;
    for (Index i = 0; i < targets.size(); ++i) {
      if (owners[i] == ranks->rank()) mine.push_back(i);
    }
    const std::vector<double> own =
        simulation_->of(*state_).of(targets.select(mine), select_rows(scaled, targets.size(), mine));
    return deviations(put_in_place(space.context(), own, mine, targets.size()), scale);
  }
  if (state_->plan->iterates)
    return deviations(simulation_->of(*state_).of(std::move(targets), scaled), scale);
  if (!are_points(targets) ||
      std::ranges::any_of(targets.levels, [&](int level) { return space.lone_level(level) > 0; }))
    return deviations(variances_of(*state_).of(std::move(targets), scaled), scale);
  const LargeVector<double> variances = variances_of(*state_).at_nodes(nodes_as_points(targets), scaled);
  return deviations(std::vector<double>(variances.begin(), variances.end()), scale);
}

std::vector<double> SurfaceFit::standard_errors_of_sums(const Functionals& parts,
                                                        std::span<const Index> starts) const {
  if (starts.empty() || starts.front() != 0 || starts.back() != parts.size() ||
      !std::ranges::is_sorted(starts))
    throw InputError("the starts of the sums must rise from 0 to the number of their parts");
  const SplineSpace& space = *state_->plan->space;
  const Context& context = space.context();
  if (node_ranks(context) == nullptr && std::ssize(starts) == parts.size() + 1 &&
      std::ranges::adjacent_find(starts) == starts.end())
    return standard_errors(parts);
  if (!space.has_expansions() || !state_->plan->covariates.empty())
    throw InputError(
        "sums need a fit in the plane, of order 4 at most and without covariates; join their parts");
  const Stage stage(context, "standard errors");
  const Index count = std::ssize(starts) - 1;
  if (!on_any_rank(context, "the sums", parts.size() > 0)) return std::vector<double>(count);
  const double scale = prior_scale(*state_);
  WholeSums sums = brought_together(context, space.frame().normalised(context, parts), starts);
  const FunctionalSums targets(std::move(sums.parts), std::move(sums.starts));
  const std::vector<double> own = state_->plan->iterates ? simulation_->of(*state_).of(targets, {})
                                                         : variances_of(*state_).of(targets, {});
  return deviations(put_in_place(context, own, sums.positions, count), scale);
}

Raster SurfaceFit::standard_errors(const Grid& grid, const CellMask& cells) const {
  const SplineSpace& space = *state_->plan->space;
  const Stage stage(space.context(), "standard errors");
  const double scale = prior_scale(*state_);
  std::optional<Variances> exact;
  if (!state_->plan->iterates) exact = variances_of(*state_);
  // Ranks that divide the matrix all work on every place.
  const Context context =
      space.context().division() == Division::matrix ? space.context().alone() : space.context();
  return evaluate_in_strips(context, space.frame(), grid, cells, [&](const Functionals& places) {
    return deviations(exact ? exact->at_nodes(places, {}) : simulation_->of(*state_).at_nodes(places), scale);
  });
}

Raster SurfaceFit::standard_errors(const Grid& grid) const {
  return standard_errors(grid, cells_of(grid));
}

std::vector<double> SurfaceFit::leverages() const {
  const Merging& merging = state_->plan->merging;
  const Stage stage(state_->plan->space->context(), "leverages");
  std::vector<double> by_site = state_->plan->iterates
                                    ? simulation_->of(*state_).leverages()
                                    : state_->plan->smoother.dense().posterior(summary().lambda).leverages();
  std::ranges::transform(by_site, merging.site_sums(merging.weights), by_site.begin(), std::divides());
  std::vector<double> by_row = merging.by_row(by_site);
  std::ranges::transform(by_row, merging.weights, by_row.begin(), std::multiplies());
  return by_row;
}

}  // namespace lamina
