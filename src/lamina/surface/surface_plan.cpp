#include "lamina/surface/surface_plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "lamina/constraints/constrained_fit.hpp"
#include "lamina/core/error.hpp"
#include "lamina/quadrature/held.hpp"
#include "lamina/smoothing/dense/leave_one_out.hpp"
#include "lamina/surface/detail/bounds/iterative_bounds.hpp"
#include "lamina/surface/detail/bounds/surface_constraints.hpp"
#include "lamina/surface/detail/iterative_smoother.hpp"
#include "lamina/surface/detail/layout_checks.hpp"
#include "lamina/surface/detail/repeat_scatter.hpp"
#include "lamina/surface/detail/solver_choice.hpp"
#include "lamina/surface/detail/states.hpp"

namespace lamina {
namespace {

/// The bounds on each site's functional.
std::vector<ValueLimits::Range> site_ranges(const SplineSpace& space, const ValueLimits& limits) {
  if (!limits.any()) return {};
  std::vector<ValueLimits::Range> ranges(space.functionals().size());
  for (Index site = 0; site < std::ssize(ranges); ++site)
    ranges[site] = limits.of(space.frame(), space.functionals(), site);
  add_up_members(space.context(), "the bounds", ranges,
                 {&ValueLimits::Range::low, &ValueLimits::Range::high});
  return ranges;
}

void require_within(const SurfacePlan::State& plan, std::span<const ValueLimits::Range> ranges,
                    std::span<const double> values) {
  for (Index site = 0; site < std::ssize(ranges); ++site) {
    const double nearest = ranges[site].clamp(values[site]);
    if (std::abs(nearest - values[site]) <= 1e-12 * std::abs(nearest)) continue;
    throw InputError(
        fmt::format("the value of {} is {:g}, {} bound of {:g}, so lambda = 0 cannot match it; move the "
                    "bound, or smooth with "
                    "lambda above 0",
                    plan.merging.name(plan.merging.first_rows()[site]), values[site],
                    values[site] < nearest ? "below the lower" : "above the upper", nearest));
  }
}

/// The dense dual takes time in proportion to the cube of the active nodes. Where the choice is free, the
/// iterative solver takes over once they are many.
ConstrainedSolution fit_densely_if_few(const SurfacePlan::State& plan, std::span<const double> values,
                                       const SmoothingOptions& options, const Constraints& constraints,
                                       const SurfaceConstraints& source) {
  constexpr Index most_held = 2500;
  const DenseSmoother& smoother = plan.smoother.dense();
  const bool may_iterate = plan.solver == Solver::automatic && plan.space->order() <= 2 &&
                           plan.space->has_expansions() && !plan.space->has_points_only() &&
                           plan.covariates.empty() && !needs_dense_solver({}, constraints);
  if (!may_iterate) return fit_constrained(smoother, values, options, source);
  std::optional<ConstrainedSolution> fit =
      fit_constrained_if_few(smoother, values, options, source, most_held);
  return fit ? std::move(*fit) : fit_bounded_iteratively(plan, smoother, values, options, source);
}

}  // namespace

std::shared_ptr<SurfacePlan::State> SurfacePlan::State::prepare(Context context, Functionals functionals,
                                                                SurfaceOptions options) {
  const Stage stage(context, "prepare");
  if (node_ranks(context) != nullptr && on_any_rank(context, "the shares", functionals.nodes() == 0)) {
    // All of some rank's regions were left out.
    functionals = fetch_all_nodes(context, functionals);
    context = context.divided(Division::none);
    options.solver = Solver::iterative;
  }
  const bool divided = node_ranks(context) != nullptr;
  divided ? functionals.validate_held() : functionals.validate();
  const int order = checked_order(functionals, options.order);
  if (functionals.size() == 0) throw InputError("there are no regions or sites to fit");

  auto state = std::make_shared<State>();
  state->covariate_scaling = CovariateScaling::of(options.covariates, std::move(options.covariate_names));
  const std::vector<double> covariates =
      state->covariate_scaling.scaled(options.covariates, functionals.size());
  state->merging =
      Merging::of(context, functionals, covariates, std::move(options.weights), std::move(options.names));
  const std::vector<Index> rows = state->merging.first_rows();
  state->covariates = select_rows(covariates, functionals.size(), rows);
  if (std::ssize(rows) < functionals.size()) functionals = functionals.select(rows);
  Frame frame = Frame::around(context, functionals, std::move(options.scales));
  frame.normalise(context, functionals);
  state->iterates = divided || takes_iterative_solver(context, functionals, order,
                                                      state->covariate_scaling.size(), options.solver);
  const Context chosen = context_for(context, functionals, order, state->iterates, options);
  state->solver = node_ranks(chosen) != nullptr ? Solver::iterative : options.solver;
  state->space = std::make_unique<SplineSpace>(chosen, std::move(frame), std::move(functionals), order);
  return state;
}

SmoothingProblem SurfacePlan::State::problem() const {
  std::vector<double> null_space = space->null_space();
  require_spread(space->functionals(), space->order(), null_space);
  null_space.insert(null_space.end(), covariates.begin(), covariates.end());
  require_independent_covariates(null_space, space->functionals().size(), covariate_scaling);
  return {.null_space = std::move(null_space),
          .weights = merging.site_sums(merging.weights),
          .lambda_unit = space->lambda_unit()};
}

SurfacePlan::SurfacePlan(const Context& context, Functionals functionals, SurfaceOptions options) {
  const std::optional<double> lambda = options.only_lambda;
  if (lambda) check_options({.lambda = lambda});
  const auto state = State::prepare(context, std::move(functionals), std::move(options));
  state->smoother.factorise(lambda);
  state_ = state;
}

SurfaceFit SurfacePlan::fit(std::span<const double> values, const SmoothingOptions& options,
                            const Constraints& constraints) const try {
  const std::vector<double> means = state_->merging.site_means(values);
  if (options.lambda == 0.0) state_->merging.require_agreement(values);
  SmoothingOptions smoothing = options;
  smoothing.scatter = scatter_among_repeats(state_->merging, values, means);
  const bool iterates = state_->iterates && !needs_dense_solver(options, constraints) &&
                        (constraints.empty() || state_->covariates.empty());
  if (state_->iterates && !iterates && state_->solver == Solver::iterative) {
    throw InputError(
        "the iterative solver does not take loo, and of constraints only bounds with a tolerance and without "
        "covariates; use the dense solver");
  }
  if (constraints.empty()) {
    return SurfaceFit(std::make_shared<SurfaceFit::State>(state_, state_->smoother.fit(means, smoothing)));
  }

  const SurfaceConstraints source(*state_, constraints);
  ValueLimits limits{constraints.lower, constraints.upper};
  const std::vector<ValueLimits::Range> ranges = site_ranges(*state_->space, limits);
  if (options.lambda == 0.0) require_within(*state_, ranges, means);
  ConstrainedSolution fit =
      iterates ? fit_bounded_iteratively(*state_, state_->smoother.iterative(), means, smoothing, source)
               : fit_densely_if_few(*state_, means, smoothing, constraints, source);
  ExtraTerms extra = source.extra_terms(fit);
  for (Index site = 0; site < std::ssize(ranges); ++site) {
    double& fitted = fit.solution.fitted[site];
    const ValueLimits::Range range = ranges[site];
    // A count of 0 that is matched stays 0 through rounding.
    const bool pinned =
        fit.solution.summary.lambda == 0 && (means[site] == range.low || means[site] == range.high);
    fitted = pinned ? means[site] : range.clamp(fitted);
  }
  auto state = std::make_shared<SurfaceFit::State>(state_, std::move(fit.solution));
  state->extra = std::move(extra);
  state->limits = std::move(limits);
  return SurfaceFit(std::move(state));
} catch (const IndispensableDatum& error) {
  throw IndispensableDatum(error.datum, state_->merging.name(state_->merging.first_rows()[error.datum]));
}

int SurfacePlan::order() const {
  return state_->space->order();
}

Index SurfacePlan::size() const {
  return state_->space->functionals().size();
}

Index SurfacePlan::nodes() const {
  return state_->space->all_starts().back();
}

std::vector<std::vector<Index>> SurfacePlan::merged() const {
  const std::vector<Index>& sites = state_->merging.sites;
  std::vector<std::vector<Index>> groups(size());
  for (Index row = 0; row < std::ssize(sites); ++row) groups[sites[row]].push_back(row);
  std::erase_if(groups, [](const auto& rows) { return rows.size() < 2; });
  return groups;
}

}  // namespace lamina
