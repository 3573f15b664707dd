#include "lamina/smoothing/iterative_system.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "lamina/core/error.hpp"
#include "lamina/smoothing/dense_system.hpp"
#include "lamina/smoothing/vector_sums.hpp"

namespace lamina {
namespace {

/// The error of a trace falls with the root of its size, so small problems take more.
int probe_count(Index size) {
  return size < 5000 ? 16 : size < 20'000 ? 8 : 4;
}

/// Random signs over the roots of the weights. The standard fixes this engine's every bit.
std::vector<double> probe_values(std::span<const double> weights, int number) {
  std::mt19937_64 engine(number + 1);
  std::vector<double> values(weights.size());
  std::ranges::transform(weights, values.begin(),
                         [&](double w) { return (engine() >> 63U == 0 ? 1 : -1) / std::sqrt(w); });
  return values;
}

}  // namespace

IterativeSystem::IterativeSystem(const Context& context, const SmoothingProblem& problem, GramProduct product,
                                 SparseFactor factor)
    : context_(context),
      lambda_unit_(problem.lambda_unit),
      lambda_per_shift_(problem.lambda_unit / static_cast<double>(problem.weights.size())),
      null_space_(std::ssize(problem.weights), problem.null_space, problem.weights,
                  NullSpace::RowOrder::given),
      product_(std::move(product)),
      preconditioner_(context, std::move(factor), null_space_.weights()) {}

std::vector<double> IterativeSystem::detrended(std::vector<double> values) const {
  std::vector<double> unused(null_space_.dimension());
  null_space_.remove_fit(values, unused);
  return values;
}

IterativeSystem::Run IterativeSystem::iterate(std::vector<double> residual, double shift,
                                              const Stop& stop) const {
  constexpr Index most_iterations = 300;
  const Index n = null_space_.size();
  Run run{std::vector<double>(n)};
  std::vector<double> direction(n);
  double energy = 0;
  double gain = 1;
  for (double last = 1; !stop(residual, gain); ++run.iterations) {
    const std::vector<double> guess = preconditioner_.apply(residual);
    const double current = scalar_product(guess, residual);
    if (current == 0) break;
    for (Index i = 0; i < n; ++i) direction[i] = guess[i] + current / last * direction[i];
    std::vector<double> image = product_(direction);
    for (Index i = 0; i < n; ++i) image[i] += shift * direction[i] / null_space_.weights()[i];
    image = detrended(std::move(image));
    const double step = current / scalar_product(direction, image);
    if (!(step > 0) || run.iterations == most_iterations) {
      throw NumericalError(
          fmt::format("the iterative solver did not converge at lambda = {:g} in {} iterations; lower the "
                      "order, give a larger lambda, or use the dense solver",
                      shift * lambda_per_shift_, run.iterations));
    }
    for (Index i = 0; i < n; ++i) {
      run.coefficients[i] += step * direction[i];
      residual[i] -= step * image[i];
    }
    energy += step * current;
    gain = step * current / energy;
    last = current;
  }
  return run;
}

IterativeSystem::Measures IterativeSystem::measure(std::span<const double> values, double lambda,
                                                   bool rough) {
  const double shift = lambda / lambda_per_shift_;
  preconditioner_.set_shift(shift);
  const auto coefficients_for = [&](const std::vector<double>& data, double least_gain) {
    if (rough) return preconditioner_.apply(data);
    return iterate(data, shift, [&](auto /*residual*/, double gain) { return gain < least_gain; })
        .coefficients;
  };
  const auto n = static_cast<double>(null_space_.size());
  const auto terms = static_cast<double>(null_space_.dimension());
  Measures measures{{.size = n, .contrasts = n - terms}};
  // The residuals are only as good as the root of the energy.
  std::vector<double> unused(null_space_.dimension());
  const std::vector<double> coefficients = coefficients_for(without_trend(null_space_, values, unused), 1e-9);
  measures.residual_norm = residual_norm_of(coefficients, null_space_.weights(), shift);

  // Each probe estimates the share of the contrasts' freedom that is left to the residuals.
  std::vector<double> estimates;
  for (int number = 0; number < probe_count(null_space_.size()); ++number) {
    const std::vector<double> probe = detrended(probe_values(null_space_.weights(), number));
    const double whole = std::transform_reduce(probe.begin(), probe.end(), null_space_.weights().begin(), 0.0,
                                               std::plus(), [](double z, double w) { return w * z * z; });
    estimates.push_back(measures.contrasts * shift * scalar_product(probe, coefficients_for(probe, 3e-5)) /
                        whole);
  }
  const auto count = static_cast<double>(estimates.size());
  measures.residual_df =
      std::min(std::reduce(estimates.begin(), estimates.end()) / count, measures.contrasts);
  for (double& estimate : estimates) estimate -= measures.residual_df;
  measures.edf_error = std::sqrt(scalar_product(estimates, estimates) / count / (count - 1));
  return measures;
}

Solution IterativeSystem::solve(std::span<const double> values, double lambda) {
  const double shift = lambda / lambda_per_shift_;
  preconditioner_.set_shift(shift);
  const double spread = spread_of(values);
  Solution solution{.null_coefficients = std::vector<double>(null_space_.dimension()),
                    .fitted = {values.begin(), values.end()}};
  std::vector<double> errors = without_trend(null_space_, values, solution.null_coefficients);
  Run run = iterate(errors, shift, [&](auto residual, double /*gain*/) {
    return largest_magnitude(residual) <= 1e-8 * spread;
  });

  const std::vector<double> product = product_(run.coefficients);
  for (Index i = 0; i < null_space_.size(); ++i) {
    const double residual = shift * run.coefficients[i] / null_space_.weights()[i];
    errors[i] -= product[i] + residual;
    solution.fitted[i] -= residual;
  }
  null_space_.remove_fit(errors, solution.null_coefficients);
  std::ranges::transform(solution.fitted, errors, solution.fitted.begin(), std::minus());
  SmoothingSummary& summary = solution.summary;
  summary.solve_residual = spread > 0 ? largest_magnitude(errors) / spread : 0;
  if (!(summary.solve_residual <= residual_limit)) {
    throw ConditioningError(fmt::format(
        "rounding spoils the fit at lambda = {:g}: it misses its equations by {:.2g} of the spread "
        "of the data; lower the order, or give a larger lambda",
        lambda, summary.solve_residual));
  }
  summary.penalty = std::max(0.0, scalar_product(run.coefficients, product)) / lambda_unit_;
  summary.iterations = run.iterations;
  solution.representer_coefficients = std::move(run.coefficients);
  return solution;
}

}  // namespace lamina
