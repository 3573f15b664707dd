#include "lamina/smoothing/iterative/iterative_system.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lamina/core/error.hpp"
#include "lamina/smoothing/iterative/probes.hpp"
#include "lamina/smoothing/iterative/vector_sums.hpp"
#include "lamina/smoothing/prepared_values.hpp"

namespace lamina {

IterativeSystem::IterativeSystem(const Context& context, const SmoothingProblem& problem, SparseFactor factor,
                                 DeviceMapMaker times_gram, std::optional<CovariateTerms> covariates)
    : context_(context),
      lambda_unit_(problem.lambda_unit),
      lambda_per_shift_(problem.lambda_unit / static_cast<double>(problem.weights.size())),
      equations_(
          context,
          {std::ssize(problem.weights), problem.null_space, problem.weights, NullSpace::RowOrder::given},
          {context, std::move(factor), problem.weights, std::move(covariates)},
          {.gram = std::move(times_gram), .most_iterations = 300, .refuse = [this](Index iterations) {
             refuse(iterations);
           }}) {}

void IterativeSystem::set_lambda(double lambda) {
  shift_ = lambda / lambda_per_shift_;
  std::vector<double> noise(null_space().size());
  std::ranges::transform(null_space().weights(), noise.begin(),
                         [&](double weight) { return shift_ / weight; });
  equations_.set_noise(noise, shift_);
}

void IterativeSystem::refuse(Index iterations) const {
  if (shift_ == 0 && repeats() > 0) {
    throw ConditioningError(
        "rounding spoils the fit at lambda = 0: its equations are singular to working precision, as rows "
        "share a site; give a larger lambda");
  }
  throw NumericalError(
      fmt::format("the iterative solver did not converge at lambda = {:g} in {} iterations; lower the "
                  "order, give a larger lambda, or use the dense solver",
                  shift_ * lambda_per_shift_, iterations));
}

IterativeSystem::Measures IterativeSystem::measure(std::span<const double> values, double lambda,
                                                   bool rough) {
  set_lambda(lambda);
  const auto n = static_cast<double>(null_space().size());
  const auto terms = static_cast<double>(null_space().dimension());
  Measures measures{{.size = n, .contrasts = n - terms}};
  std::vector<double> unused(null_space().dimension());
  // The values go first in the block, so that they share each product with the probes.
  VectorBlock block = equations_.detrended(make_probes(null_space().weights()));
  block.insert(block.begin(), without_trend(null_space(), values, unused));
  VectorBlock coefficients;
  if (rough) {
    coefficients = equations_.preconditioner().apply_alone(block);
  } else {
    // The residuals of the values are only as good as the root of the energy.
    std::vector<GradientRun> runs =
        equations_.iterate(block, [](Index system, const auto& /*residual*/, double gain) {
          return gain < (system == 0 ? 1e-9 : probe_gain);
        });
    measures.run = runs[0];
    for (GradientRun& run : runs) coefficients.push_back(std::move(run.solution));
  }
  measures.residual_norm = residual_norm_of(coefficients[0], null_space().weights(), shift_);
  measures.quadratic_form = shift_ * scalar_product(block[0], coefficients[0]);

  // Each probe estimates the share of the contrasts' freedom that is left to the residuals.
  std::vector<double> estimates;
  for (std::size_t k = 1; k < block.size(); ++k) {
    const std::vector<double>& probe = block[k];
    const double whole =
        std::transform_reduce(probe.begin(), probe.end(), null_space().weights().begin(), 0.0, std::plus(),
                              [](double z, double w) { return w * z * z; });
    estimates.push_back(measures.contrasts * shift_ * scalar_product(probe, coefficients[k]) / whole);
  }
  const auto [mean, error] = mean_with_error(estimates);
  measures.residual_df = std::min(mean, measures.contrasts);
  measures.edf_error = error;
  return measures;
}

Solution IterativeSystem::solve(std::span<const double> values, double lambda, const GradientRun& start) {
  set_lambda(lambda);
  // Only the covariates can match the differences between data at one place.
  if (lambda == 0 && repeats() > 0 && repeats() > equations_.preconditioner().covariates()->size()) refuse(0);
  const PreparedValues data = PreparedValues::of(null_space(), values);
  GradientRun run =
      equations_.solve(start.solution, start.residual.empty() ? data.detrended : start.residual, data.spread);

  const ShiftedEquations equations{null_space(), data, shift_, lambda_unit_,
                                   [&](std::span<const double> c) { return equations_.times_gram(c); }};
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
