#pragma once

#include "lamina/workflows/detail/job.hpp"
#include "lamina/workflows/options.hpp"

namespace lamina {

/// The solver that was asked for, or the dense one where only that can do the rest.
[[nodiscard]] Solver choose_solver(const SplineOptions& options, const SmoothingOptions& smoothing,
                                   const Constraints& constraints, const Covariates& covariates);

/// Region means, and the context to go on in.
struct LaidRegions {
  Context context;
  Functionals means;
};
/// Ranks divide the nodes if the solver will be the iterative one, or may be and one rank lacks the memory.
[[nodiscard]] LaidRegions lay_regions(const Context& context, std::span<const Region> regions,
                                      const Grid& grid, int order, Solver solver, bool bounded = false);

/// The data of one job: columns of values for the same functionals.
struct SplineColumns {
  /// Names the data in messages.
  std::string source;
  /// What a warning calls functionals that merge, as in "rows at one site".
  std::string repeats;
  Functionals functionals;
  /// The order, the solver and the hint on lambda are still to be set.
  SurfaceOptions layout;
  std::span<const std::string> names;
  std::span<const std::vector<double>> values;
  /// That of lay_regions(), in place of the job's.
  std::optional<Context> context;
};

/// Makes one plan, and adds a fit of each column to `fits`.
[[nodiscard]] FitAccount fit_columns(Job& job, SplineColumns data, const SplineOptions& options,
                                     const SmoothingOptions& smoothing, const Constraints& constraints,
                                     std::vector<SurfaceFit>& fits);

/// Warns of each set of `ids` that the plan merged, and says `what` became of them.
void warn_of_merging(Job& job, const std::string& file, std::string_view what, const SurfacePlan& plan,
                     std::span<const std::string> ids);

}  // namespace lamina
