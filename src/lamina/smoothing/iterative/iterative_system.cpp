#include "lamina/smoothing/iterative/iterative_system.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lamina/core/error.hpp"
#include "lamina/smoothing/iterative/probes.hpp"
#include "lamina/smoothing/iterative/vector_sums.hpp"
#include "lamina/smoothing/prepared_values.hpp"

namespace lamina {

IterativeSystem::IterativeSystem(const Context& context, const SmoothingProblem& problem, SparseFactor factor,
                                 BlockMap product)
    : context_(context),
      lambda_unit_(problem.lambda_unit),
      lambda_per_shift_(problem.lambda_unit / static_cast<double>(problem.weights.size())),
      null_space_(std::ssize(problem.weights), problem.null_space, problem.weights,
                  NullSpace::RowOrder::given),
      product_(std::move(product)),
      preconditioner_(context, std::move(factor), null_space_.weights()) {}

std::vector<GradientRun> IterativeSystem::iterate(VectorBlock residuals, double shift,
                                                  decltype(GradientProblem::stop) stop) const {
  const auto product = [&](const VectorBlock& directions) {
    VectorBlock images = product_(directions);
    context_.parallel_for(std::ssize(images), [&](Index k) {
      for (Index i = 0; i < null_space_.size(); ++i)
        images[k][i] += shift * directions[k][i] / null_space_.weights()[i];
      images[k] = null_space_.detrended(std::move(images[k]));
    });
    return images;
  };
  const auto precondition = [&](const VectorBlock& block) { return preconditioner_.apply_to_block(block); };
  std::vector<GradientRun> runs =
      conjugate_gradients({product, precondition, std::move(stop)}, std::move(residuals));
  for (const GradientRun& run : runs) {
    if (run.converged) continue;
    throw NumericalError(
        fmt::format("the iterative solver did not converge at lambda = {:g} in {} iterations; lower the "
                    "order, give a larger lambda, or use the dense solver",
                    shift * lambda_per_shift_, run.iterations));
  }
  return runs;
}

IterativeSystem::Measures IterativeSystem::measure(std::span<const double> values, double lambda,
                                                   bool rough) {
  const double shift = lambda / lambda_per_shift_;
  preconditioner_.set_shift(shift);
  const auto n = static_cast<double>(null_space_.size());
  const auto terms = static_cast<double>(null_space_.dimension());
  Measures measures{{.size = n, .contrasts = n - terms}};
  std::vector<double> unused(null_space_.dimension());
  VectorBlock block{without_trend(null_space_, values, unused)};
  for (std::vector<double>& probe : make_probes(null_space_.weights()))
    block.push_back(null_space_.detrended(std::move(probe)));
  VectorBlock coefficients;
  if (rough) {
    coefficients = preconditioner_.apply_to_block(block);
  } else {
    // The residuals of the values are only as good as the root of the energy.
    std::vector<GradientRun> runs = iterate(block, shift, [](Index system, auto /*residual*/, double gain) {
      return gain < (system == 0 ? 1e-9 : probe_gain);
    });
    measures.run = runs[0];
    for (GradientRun& run : runs) coefficients.push_back(std::move(run.solution));
  }
  measures.residual_norm = residual_norm_of(coefficients[0], null_space_.weights(), shift);

  // Each probe estimates the share of the contrasts' freedom that is left to the residuals.
  std::vector<double> estimates;
  for (std::size_t k = 1; k < block.size(); ++k) {
    const std::vector<double>& probe = block[k];
    const double whole = std::transform_reduce(probe.begin(), probe.end(), null_space_.weights().begin(), 0.0,
                                               std::plus(), [](double z, double w) { return w * z * z; });
    estimates.push_back(measures.contrasts * shift * scalar_product(probe, coefficients[k]) / whole);
  }
  const auto [mean, error] = mean_with_error(estimates);
  measures.residual_df = std::min(mean, measures.contrasts);
  measures.edf_error = error;
  return measures;
}

Solution IterativeSystem::solve(std::span<const double> values, double lambda, const GradientRun& start) {
  const double shift = lambda / lambda_per_shift_;
  preconditioner_.set_shift(shift);
  const PreparedValues data = PreparedValues::of(null_space_, values);
  const auto small = [&](Index /*system*/, auto residual, double /*gain*/) {
    return largest_magnitude(residual) <= 1e-8 * data.spread;
  };
  GradientRun run =
      std::move(iterate({start.residual.empty() ? data.detrended : start.residual}, shift, small)[0]);
  std::ranges::transform(start.solution, run.solution, run.solution.begin(), std::plus());

  const ShiftedEquations equations{null_space_, data, shift, lambda_unit_, [&](std::span<const double> c) {
                                     return std::move(product_({{c.begin(), c.end()}})[0]);
                                   }};
  std::vector<double> errors;
  Solution solution = equations.completed(std::move(run.solution), errors);
  SmoothingSummary& summary = solution.summary;
  if (!(summary.solve_residual <= residual_limit)) {
    throw ConditioningError(fmt::format(
        "rounding spoils the fit at lambda = {:g}: it misses its equations by {:.2g} of the spread "
        "of the data; lower the order, or give a larger lambda",
        lambda, summary.solve_residual));
  }

  summary.iterations = start.iterations + run.iterations;

  return solution;
}

}  // namespace lamina
