#pragma once

#include <optional>
#include <span>

#include "lamina/constraints/constraint_source.hpp"
#include "lamina/smoothing/search/criteria.hpp"

namespace lamina {

/// Minimises the smoother's objective subject to the source's constraints.
///
/// If the free fit meets them, it is the answer. Otherwise `gcv`, `cp` and an `edf` use the trace on the
/// active set (Villalobos and Wahba 1985, equation 2.9), on a grid of lambdas around the free choice; `gml`
/// and `loo` have no constrained form, and keep the free choice. `automatic` is `gcv`, but stops where edf
/// passes the free fit's by 1. Throws as WorkingSet::solve does.
[[nodiscard]] ConstrainedSolution fit_constrained(const DenseSmoother& smoother,
                                                  std::span<const double> values,
                                                  const SmoothingOptions& options,
                                                  const ConstraintSource& source);

/// The same, but nothing if it takes more than `most_held` constraints at once, or more than memory holds.
/// The work grows as the cube of their number, so the caller then turns to another solver.
[[nodiscard]] std::optional<ConstrainedSolution> fit_constrained_if_few(const DenseSmoother& smoother,
                                                                        std::span<const double> values,
                                                                        const SmoothingOptions& options,
                                                                        const ConstraintSource& source,
                                                                        std::optional<Index> most_held);

/// Gives `fit` the summary of the free fit or of the search, amended by what its own solve found and by its
/// `measures`, if it has active constraints and a positive lambda.
void complete_summary(SmoothingSummary summary, const SmoothingOptions& options,
                      const std::optional<FitMeasures>& measures, ConstrainedSolution& fit);

}  // namespace lamina
