#pragma once

#include <functional>
#include <optional>

#include "lamina/smoothing/lambda_search.hpp"

namespace lamina {

/// What the criteria need to know of a fit at one positive lambda, whichever solver made it.
struct FitMeasures {
  /// n, and n - M.
  double size = 0;
  double contrasts = 0;
  /// n - edf, free of the cancellation in that difference.
  double residual_df = 0;
  /// The square root of sum w r^2.
  double residual_norm = 0;
  /// z'W(I - A)z and log det+(I - A), which only GML reads.
  double quadratic_form = 0;
  double log_determinant = 0;

  [[nodiscard]] double edf() const { return size - residual_df; }
  [[nodiscard]] double sigma() const;
  /// GML's score for `gml`, else GCV's.
  [[nodiscard]] double score(Criterion criterion) const;
};

/// Called on several threads at once. It returns nothing at a lambda where rounding defeats it.
using Measurer = std::function<std::optional<FitMeasures>(double lambda)>;

/// Throws InputError if lambda is negative or not finite, or is missing though the criterion is `fixed`.
void check_options(const SmoothingOptions& options);

/// Searches the grid by a criterion other than `fixed`. The summary lacks the penalty and the residual of the
/// solve, and its warnings say when the minimum is at an end of the grid or GML stood in for GCV.
[[nodiscard]] SmoothingSummary choose_lambda(const Context& context, Criterion criterion,
                                             const LambdaGrid& grid, const Measurer& measure);

/// The same summary for a positive lambda that was given.
[[nodiscard]] SmoothingSummary summarise_given_lambda(double lambda, const FitMeasures& measures);

}  // namespace lamina
