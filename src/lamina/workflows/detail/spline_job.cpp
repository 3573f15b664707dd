#include "lamina/workflows/detail/spline_job.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "lamina/quadrature/coverage.hpp"
#include "lamina/surface/detail/solver_choice.hpp"

namespace lamina {
namespace {

SurfaceFit fit_column(Job& job, const std::string& file, const std::string& column, const SurfacePlan& plan,
                      std::span<const double> values, const SmoothingOptions& smoothing,
                      const Constraints& constraints) {
  const auto [least, most] = std::ranges::minmax(values);
  const bool below = constraints.lower && most < constraints.lower->value;
  if (smoothing.lambda != 0.0 && (below || (constraints.upper && least > constraints.upper->value))) {
    job.warn(fmt::format("{}: the values run from {:g} to {:g}, so all are {}; check the bound's units",
                         column, least, most, below ? "below `min`" : "above `max`"));
  }
  SurfaceFit fit = concerning(fmt::format("{}, column {}", file, in_quotes(column)),
                              [&] { return plan.fit(values, smoothing, constraints); });
  for (const std::string& warning : fit.summary().warnings) job.warn(fmt::format("{}: {}", column, warning));
  return fit;
}

}  // namespace

Solver choose_solver(const SplineOptions& options, const SmoothingOptions& smoothing,
                     const Constraints& constraints, const Covariates& covariates) {
  const char* obstacle = needs_dense_solver({}, constraints)           ? "slopes, or `bound_tolerance 0`"
                         : options.plan                                ? "`plan`"
                         : needs_dense_solver(smoothing, {})           ? "`lambda loo`"
                         : !constraints.empty() && !covariates.empty() ? "bounds together with `covariates`"
                                                                       : nullptr;
  if (obstacle == nullptr) return options.solver;
  if (options.solver != Solver::iterative) return Solver::dense;
  throw InputError(fmt::format("`solver iterative` cannot go with {}; use `solver dense`", obstacle));
}

LaidRegions lay_regions(const Context& context, std::span<const Region> regions, const Grid& grid, int order,
                        Solver solver, bool bounded) {
  const Ranks* ranks = sharing_ranks(context);
  if (ranks != nullptr && solver != Solver::dense && std::ssize(regions) >= fewest_divided) {
    const RegionShares shares = share_regions(context, regions, grid, bounded);
    const bool faster = std::ssize(regions) >= fewest_divided * ranks->size() &&
                        prefers_iterating(context, std::ssize(regions), order, solver);
    if (!shares.owners.empty() && (faster || !shares.fit_one_rank)) {
      const Context divided = context.divided(Division::nodes);
      const auto holds = [&](Index i) { return shares.owners[i] == ranks->rank(); };
      return {divided, region_means(divided, regions, grid, {.holds = holds})};
    }
  }
  return {context, region_means(context, regions, grid)};
}

void warn_of_merging(Job& job, const std::string& file, std::string_view what, const SurfacePlan& plan,
                     std::span<const std::string> ids) {
  std::vector<std::string> sets;
  for (const std::vector<Index>& rows : plan.merged()) {
    std::vector<std::string> names;
    names.reserve(rows.size());
    for (const Index row : rows) names.push_back(ids[row]);
    sets.push_back("(" + list_names(names) + ")");
  }
  if (sets.empty()) return;
  job.warn(fmt::format("{}: {}: {}", file, what, list_names(sets)));
}

FitAccount fit_columns(Job& job, SplineColumns data, const SplineOptions& options,
                       const SmoothingOptions& smoothing, const Constraints& constraints,
                       std::vector<SurfaceFit>& fits) {
  SurfaceOptions& layout = data.layout;
  layout.order = options.order;
  layout.solver = choose_solver(options, smoothing, constraints, layout.covariates);
  if (constraints.empty() && !options.se && !options.plan) layout.only_lambda = smoothing.lambda;
  // Ranks that hold the whole matrix share a search under constraints, and rasters of errors, better.
  const bool whole_matrix = options.plan || needs_dense_solver(smoothing, {});
  const bool plain = constraints.empty() && !options.se && !smoothing.lambda;
  layout.dividing = whole_matrix ? Dividing::never : plain ? Dividing::if_faster : Dividing::if_needed;
  const auto [plan, reused] = concerning(data.source, [&]() -> StoredPlan {
    if (options.plan) return options.plan(job.context(), std::move(data.functionals), layout);
    return {SurfacePlan(data.context.value_or(job.context()), std::move(data.functionals), layout)};
  });
  FitAccount account{.n = plan.size(), .nodes = plan.nodes()};
  if (options.plan) account.plan_reused = reused;
  warn_of_merging(job, data.source, data.repeats + " are merged into their weighted mean", plan,
                  layout.names);
  for (std::size_t k = 0; k < data.names.size(); ++k)
    fits.push_back(fit_column(job, data.source, data.names[k], plan, data.values[k], smoothing, constraints));
  job.searches_done();
  if (takes_part(fits.front().context()) && (options.se || smoothing.criterion == Criterion::loo)) {
    for (const SurfaceFit& fit : fits) account.leverages.push_back(fit.leverages());
  }
  return account;
}

}  // namespace lamina
