#include "lamina/smoothing/dense_smoother.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/smoothing/dense/dense_system.hpp"

namespace lamina {
namespace {

bool is_sound(const Solution& solution) {
  return solution.summary.solve_residual <= residual_limit;
}

/// The part of the grid, above a lambda that failed, on which solves are sound. Errors grow as lambda falls,
/// though not strictly, so the first lambda keeps a margin.
LambdaGrid sound_grid(const DenseSystem& system, const PreparedValues& data, double failed) {
  const std::vector<double>& lambdas = system.grid().lambdas;
  const auto first =
      std::partition_point(std::ranges::upper_bound(lambdas, failed), lambdas.end(), [&](double lambda) {
        return !(system.solve(data, lambda).summary.solve_residual <= residual_limit / 2);
      });
  if (first == lambdas.end()) {
    throw ConditioningError(
        "rounding spoils the fit at every lambda; lower the order, or narrow the range of "
        "the weights");
  }
  return {{first, lambdas.end()}, true};
}

[[noreturn]] void refuse_lambda(const DenseSystem& system, const PreparedValues& data, double lambda,
                                double residual) {
  const std::string symptom =
      residual < 1 ? fmt::format(
                         "it misses its equations by {:.2g} of the spread of the data, where {:g} is "
                         "allowed",
                         residual, residual_limit)
                   : "its equations are singular to working precision";
  throw ConditioningError(
      fmt::format("rounding spoils the fit at lambda = {:g}: {}; lower the order, or give a "
                  "larger lambda (from about {:.2g})",
                  lambda, symptom, sound_grid(system, data, lambda).lambdas.front()));
}

Solution fit_without_freedom(const DenseSystem& system, const PreparedValues& data,
                             const SmoothingOptions& options) {
  SmoothingSummary summary{.lambda = options.lambda.value_or(0), .edf = static_cast<double>(system.size())};
  if (options.lambda != 0.0) {
    summary.warnings.push_back(
        fmt::format("the {} data just fix the spline's polynomial part, so the fit "
                    "matches them whatever lambda is; smoothing needs more data",
                    system.size()));
    if (options.scatter.freedom > 0)
      summary.sigma = options.sigma.value_or(std::sqrt(options.scatter.squares / options.scatter.freedom));
  }
  return with_summary(system.solve(data, 0), std::move(summary));
}

Solution fit_given_lambda(const DenseSystem& system, const PreparedValues& data, double lambda,
                          const RepeatScatter& scatter) {
  Solution solution = system.solve(data, lambda);
  if (!is_sound(solution)) refuse_lambda(system, data, lambda, solution.summary.solve_residual);
  const std::optional<FitMeasures> measures =
      lambda == 0 ? FitMeasures{.size = static_cast<double>(system.size())} : system.measure(data, lambda);
  if (!measures) refuse_lambda(system, data, lambda, 1);
  return with_given_lambda(std::move(solution), lambda, measures->with(scatter));
}

Solution fit_searched_lambda(const DenseSystem& system, const PreparedValues& data,
                             const SmoothingOptions& options) {
  const Measurer measure = system.measurer(data, options);
  const LambdaGrid whole = deepened(system.grid(), options.scatter);
  // Each round that fails leaves a shorter grid.
  for (LambdaGrid grid = whole;;) {
    SmoothingSummary summary = choose_lambda(system.context(), options, grid, measure);
    Solution solution = system.solve(data, summary.lambda);
    const double floor = grid.lambdas.front();
    if (!is_sound(solution)) {
      grid = sound_grid(system, data, std::max(summary.lambda, floor));
      continue;
    }
    // A choice at the floor itself has its warning already.
    if (floor != whole.lambdas.front() && summary.lambda != floor) {
      summary.warnings.push_back(
          fmt::format("the search is floored at lambda = {:.3g}: a smaller one scores "
                      "better, but rounding spoils its fit; a lower order may reach it",
                      floor));
    }
    return with_summary(std::move(solution), std::move(summary));
  }
}

Solution fit_as_asked(const DenseSystem& system, const PreparedValues& data,
                      const SmoothingOptions& options) {
  const auto n = static_cast<double>(system.size());
  check_edf(options, system.size(), system.size() - system.contrasts());
  if (system.contrasts() == 0) return fit_without_freedom(system, data, options);
  if (options.lambda) return fit_given_lambda(system, data, *options.lambda, options.scatter);
  if (options.edf == n) return fit_given_lambda(system, data, 0, {});
  return fit_searched_lambda(system, data, options);
}

}  // namespace

DenseSmoother::DenseSmoother(const Context& context, SmoothingProblem problem, const DenseOptions& options)
    : system_(std::make_shared<DenseSystem>(context, std::move(problem), options)) {}

DenseSmoother::DenseSmoother(const Context& context, SmoothingProblem problem, const ArchiveReader& archive)
    : system_(std::make_shared<DenseSystem>(context, std::move(problem), archive)) {}

void DenseSmoother::save(ArchiveWriter& archive) const {
  system_->save(archive);
}

Solution DenseSmoother::fit(std::span<const double> values, const SmoothingOptions& options) const {
  check_options(options);
  const DenseSystem& system = *system_;
  const Stage stage(system.context(), "smooth");
  const PreparedValues data = system.prepare(values);
  return with_known_sigma(fit_as_asked(system, data, options), options.sigma);
}

}  // namespace lamina
