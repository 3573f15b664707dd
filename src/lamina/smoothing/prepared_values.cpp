#include "lamina/smoothing/prepared_values.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "lamina/core/error.hpp"

namespace lamina {
namespace {

constexpr double few_roundings = 16 * std::numeric_limits<double>::epsilon();

void check_values(std::span<const double> values, Index size) {
  if (std::ssize(values) != size) {
    throw InputError(fmt::format("there are {} values for {} data; give one each", values.size(), size));
  }
  const auto bad = std::ranges::find_if(values, [](double value) { return !std::isfinite(value); });
  if (bad != values.end()) {
    throw InputError(fmt::format("value {} is {}; values must be finite", bad - values.begin() + 1, *bad));
  }
}

}  // namespace

double spread_of(std::span<const double> values) {
  const auto [least, most] = std::ranges::minmax(values);
  const double magnitude = largest_magnitude(values);
  return most - least > few_roundings * magnitude ? most - least : magnitude;
}

std::vector<double> without_trend(const NullSpace& null_space, std::span<const double> values,
                                  std::span<double> trend) {
  std::vector<double> left(values.begin(), values.end());
  // The second pass takes out what rounding left of a large offset.
  for (int pass = 0; pass < 2; ++pass) null_space.remove_fit(left, trend);
  const double rounding = std::max(few_roundings * largest_magnitude(values), 1e-12 * spread_of(values));
  if (null_space.size() == null_space.dimension() || largest_magnitude(left) <= rounding)
    std::ranges::fill(left, 0.0);
  return left;
}

void check_problem(const SmoothingProblem& problem) {
  const kernels::DeviceMatrix& gram = problem.gram;
  if (gram.rows != gram.columns || gram.values.size() != gram.rows * gram.columns) {
    throw InputError(fmt::format("the Gram matrix is {} by {} with {} entries; it must be square and full",
                                 gram.rows, gram.columns, gram.values.size()));
  }
  if (!(problem.lambda_unit > 0) || !std::isfinite(problem.lambda_unit)) {
    throw InputError(
        fmt::format("the unit of lambda is {}, not a positive finite number; rescale the coordinates",
                    problem.lambda_unit));
  }
}

void require_moderate(std::span<const double> contrasts, std::span<const double> values) {
  const double norm = largest_magnitude(contrasts);
  if (norm < 1e100 && (norm == 0 || norm >= 1e-100)) return;
  throw InputError(
      fmt::format("values near {:.3g} with these weights have squares beyond floating point; rescale them",
                  largest_magnitude(values)));
}

PreparedValues PreparedValues::of(const NullSpace& null_space, std::span<const double> values) {
  check_values(values, null_space.size());
  PreparedValues data{
      .values = values, .spread = spread_of(values), .trend = std::vector<double>(null_space.dimension())};
  data.detrended = without_trend(null_space, values, data.trend);
  return data;
}

Solution ShiftedEquations::completed(std::vector<double> coefficients, std::vector<double>& errors) const {
  const std::vector<double> product = times_gram(coefficients);
  Solution solution{.null_coefficients = data.trend, .fitted = {data.values.begin(), data.values.end()}};
  errors.resize(null_space.size());
  for (Index i = 0; i < null_space.size(); ++i) {
    const double residual = shift * coefficients[i] / null_space.weights()[i];
    errors[i] = data.detrended[i] - product[i] - residual;
    solution.fitted[i] -= residual;
  }
  null_space.remove_fit(errors, solution.null_coefficients);
  for (Index i = 0; i < null_space.size(); ++i) solution.fitted[i] -= errors[i];
  solution.summary.solve_residual = data.spread > 0 ? largest_magnitude(errors) / data.spread : 0;
  const long double energy =
      std::inner_product(coefficients.begin(), coefficients.end(), product.begin(), 0.0L);
  solution.summary.penalty = std::max(0.0, static_cast<double>(energy)) / lambda_unit;
  solution.representer_coefficients = std::move(coefficients);
  return solution;
}

Solution ShiftedEquations::refined(std::vector<double> start, const Map& correction) const {
  constexpr int most_steps = 12;
  constexpr double good_enough = 1e-11;
  std::vector<double> errors;
  start.resize(null_space.size());
  Solution best = completed(std::move(start), errors);
  double& least = best.summary.solve_residual;
  least = std::numeric_limits<double>::infinity();
  for (int step = 0; step < most_steps && least > good_enough; ++step) {
    std::vector<double> coefficients = correction(errors);
    for (Index i = 0; i < null_space.size(); ++i) coefficients[i] += best.representer_coefficients[i];
    Solution next = completed(std::move(coefficients), errors);
    const double gain = least / next.summary.solve_residual;
    if (gain > 1) best = std::move(next);
    if (!(gain > 2)) break;
  }
  return best;
}

Solution with_summary(Solution solution, SmoothingSummary summary) {
  summary.penalty = solution.summary.penalty;
  summary.solve_residual = solution.summary.solve_residual;
  solution.summary = std::move(summary);
  return solution;
}

Solution with_given_lambda(Solution solution, double lambda, const FitMeasures& measures) {
  if (lambda == 0) return with_summary(std::move(solution), {.edf = measures.size});
  return with_summary(std::move(solution), summarise_given_lambda(lambda, measures));
}

Solution with_known_sigma(Solution solution, std::optional<double> sigma) {
  if (sigma && solution.summary.lambda > 0) solution.summary.sigma = sigma;
  return solution;
}

}  // namespace lamina
