#pragma once

#include "lamina/workflows/detail/job.hpp"
#include "lamina/workflows/options.hpp"

namespace lamina {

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
};

/// Makes one plan, and adds a fit of each column to `fits`.
[[nodiscard]] FitAccount fit_columns(Job& job, SplineColumns data, const SplineOptions& options,
                                     const SmoothingOptions& smoothing, const Constraints& constraints,
                                     std::vector<SurfaceFit>& fits);

/// Warns of each set of `ids` that the plan merged, and says `what` became of them.
void warn_of_merging(Job& job, const std::string& file, std::string_view what, const SurfacePlan& plan,
                     std::span<const std::string> ids);

}  // namespace lamina
