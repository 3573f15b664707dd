#pragma once

#include <functional>
#include <span>
#include <vector>

#include "lamina/smoothing/dense_smoother.hpp"
#include "lamina/smoothing/null_space.hpp"
#include "lamina/smoothing/search/criteria.hpp"

// What every solver does to the values before a solve, and to the coefficients after it.
namespace lamina {

/// The largest error that a solve may leave, as a share of the spread of the data.
inline constexpr double residual_limit = 1e-6;

/// What errors are measured against: the range of the values, or their size if they are all equal.
[[nodiscard]] double spread_of(std::span<const double> values);

/// What the least-squares polynomial leaves of the values; zeros if that is only rounding. Adds the
/// polynomial to `trend`.
[[nodiscard]] std::vector<double> without_trend(const NullSpace& null_space, std::span<const double> values,
                                                std::span<double> trend);

/// Each throws InputError: for a matrix or a unit that is unfit, and for contrasts whose squares would
/// overflow or vanish.
void check_problem(const SmoothingProblem& problem);
void require_moderate(std::span<const double> contrasts, std::span<const double> values);

/// One set of values, made ready for a solver.
struct PreparedValues {
  /// `values` must outlive the result. Throws InputError unless there are n finite ones.
  [[nodiscard]] static PreparedValues of(const NullSpace& null_space, std::span<const double> values);

  std::span<const double> values;
  double spread = 0;
  /// The least-squares polynomial, and what it leaves of the values; zeros if that is only rounding.
  std::vector<double> trend;
  std::vector<double> detrended;
  /// For a DenseSystem, U' times the contrasts.
  std::vector<double> reduced;
};

/// (K + shift W^-1) c + T d = z. Of the summary, solutions get only the penalty and the residual.
struct ShiftedEquations {
  using Map = std::function<std::vector<double>(std::span<const double>)>;

  const NullSpace& null_space;
  const PreparedValues& data;
  double shift;
  double lambda_unit;
  Map times_gram;

  /// The solution with these c and the best d for them. Sets `errors` to what it leaves in the equations.
  [[nodiscard]] Solution completed(std::vector<double> coefficients, std::vector<double>& errors) const;

  /// Corrects c for as long as a step halves the error. `correction` maps errors to a change in c.
  [[nodiscard]] Solution refined(std::vector<double> start, const Map& correction) const;
};

/// Replaces all of the summary but the penalty and the residual.
[[nodiscard]] Solution with_summary(Solution solution, SmoothingSummary summary);

/// The same for a lambda that was given. At 0 the fit matches the data, and only the size is read of the
/// `measures`.
[[nodiscard]] Solution with_given_lambda(Solution solution, double lambda, const FitMeasures& measures);

/// A sigma that the user knows replaces the estimate, which exists only at a positive lambda.
[[nodiscard]] Solution with_known_sigma(Solution solution, std::optional<double> sigma);

}  // namespace lamina
