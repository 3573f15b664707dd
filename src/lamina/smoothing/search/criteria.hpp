#pragma once

#include <functional>
#include <optional>

#include "lamina/smoothing/search/lambda_search.hpp"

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
  /// The score of ordinary cross validation, where that was asked for.
  double leave_one_out = 0;
  /// Of a RepeatScatter. No fit explains it, so it adds to the residuals' squares and freedom at every
  /// lambda.
  double scatter_squares = 0;
  double scatter_df = 0;

  [[nodiscard]] FitMeasures with(const RepeatScatter& scatter) const;
  [[nodiscard]] double edf() const { return size - residual_df; }
  [[nodiscard]] double sigma() const;
  /// GCV's score stands in for criteria that have none. Only `cp` reads the known sigma.
  [[nodiscard]] double score(Criterion criterion, double known_sigma = 0) const;
};

/// A minimum that leaves the residuals under a hundredth of the freedom is interpolation in all but name.
[[nodiscard]] bool interpolates(const FitMeasures& measures);

/// The warning that GML stands in for GCV, whose choice had these measures.
[[nodiscard]] std::string gml_stands_in(const FitMeasures& by_gcv);

/// Called on several threads at once. It returns nothing at a lambda where rounding defeats it.
using Measurer = std::function<std::optional<FitMeasures>(double lambda)>;

/// Throws InputError for a number that is out of its range, or that the criterion needs and lacks.
void check_options(const SmoothingOptions& options);

/// Throws InputError for an edf that is not from `terms`, which is M, to `size`.
void check_edf(const SmoothingOptions& options, Index size, Index terms);

/// The warning for a search that repeats have drawn to interpolation of many data.
[[nodiscard]] std::optional<std::string> doubt_about_repeats(const FitMeasures& chosen);

/// Precise repeats can call for a fit far closer to their means than a grid reaches, and standard errors
/// depend on how close. With a scatter, this continues a grid that rounding has not floored.
[[nodiscard]] LambdaGrid deepened(LambdaGrid grid, const RepeatScatter& scatter);

/// Searches the grid by a criterion other than `fixed`, or for an edf above M and below n. The summary lacks
/// the penalty and the residual of the solve, and its warnings say when the minimum is at an end of the grid
/// or GML stood in for GCV. Under `automatic` it does so at interpolation, or where the edf reaches the share
/// `most_freedom` of n.
[[nodiscard]] SmoothingSummary choose_lambda(const Context& context, const SmoothingOptions& options,
                                             const LambdaGrid& grid, const Measurer& measure,
                                             double most_freedom = 1);

/// The same summary for a positive lambda that was given.
[[nodiscard]] SmoothingSummary summarise_given_lambda(double lambda, const FitMeasures& measures);

}  // namespace lamina
