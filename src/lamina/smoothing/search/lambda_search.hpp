#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "lamina/core/context.hpp"
#include "lamina/smoothing/options.hpp"

// Minimises a score over lambda, for any solver and any criterion. Callbacks run on several threads at once,
// and return nothing at a lambda where rounding defeats them. No result depends on the number of threads.
namespace lamina {

/// The lambdas that a search starts from.
struct LambdaGrid {
  /// Ascending, and evenly spaced in their logarithms.
  std::vector<double> lambdas;
  /// Whether rounding ends the grid before the fit comes to interpolate.
  bool floored = false;
};

/// A grid ends where edf is within this of its limit.
inline constexpr double edf_margin = 1e-3;

/// Steps down from `highest` until `residual_df`, which is n - edf, is within the margin of 0 or gives
/// nothing, or `lowest` is passed.
[[nodiscard]] LambdaGrid lay_grid(const Context& context, double lowest, double highest,
                                  const std::function<std::optional<double>(double lambda)>& residual_df);

using Scorer = std::function<std::optional<CurvePoint>(double lambda)>;

struct ScoreMinimum {
  /// Where the minimum lies. A flat score has none, and takes the highest lambda.
  enum class Place { inside, lowest, highest, flat };

  Place place = Place::inside;
  CurvePoint point;
  /// Every lambda that was scored, ascending.
  std::vector<CurvePoint> curve;
};

/// Scores the grid, refines each local minimum that could be the lowest, and returns the lowest, with lambda
/// good to about 1e-6 of itself. Throws NumericalError if no lambda has a score.
[[nodiscard]] ScoreMinimum minimise_score(const Context& context, const LambdaGrid& grid,
                                          const Scorer& scorer);

}  // namespace lamina
