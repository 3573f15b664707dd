#include <cmath>

#include "lamina/core/ranks.hpp"
#include "lamina/likelihood/count_fit.hpp"
#include "lamina/surface/detail/states.hpp"

namespace lamina {
namespace {

/// Calls `visit` on each vector that a fit holds, but for its shape.
void for_each_array(CountFit& fit, const auto& visit) {
  Solution& surface = fit.surface;
  for (std::vector<double>* array :
       {&surface.representer_coefficients, &surface.null_coefficients, &surface.fitted, &fit.effects,
        &fit.covariance, &fit.log_rates, &fit.sampling})
    visit(*array);
}

std::vector<double> as_message(CountFit& fit) {
  const SmoothingSummary& summary = fit.surface.summary;
  std::vector<double> numbers{summary.lambda,
                              summary.score.value_or(NAN),
                              summary.edf,
                              summary.sigma.value_or(NAN),
                              summary.penalty,
                              fit.variance,
                              fit.roughness,
                              static_cast<double>(fit.rounds),
                              fit.converged ? 1.0 : 0.0};
  for_each_array(fit, [&](const std::vector<double>& array) {
    numbers.push_back(static_cast<double>(array.size()));
    numbers.insert(numbers.end(), array.begin(), array.end());
  });
  return numbers;
}

CountFit from_message(std::span<const double> numbers, Criterion criterion) {
  const auto known = [](double value) { return std::isnan(value) ? std::nullopt : std::optional(value); };
  CountFit fit{
      .surface = {{criterion, numbers[0], known(numbers[1]), numbers[2], known(numbers[3]), numbers[4]}},
      .variance = numbers[5],
      .roughness = numbers[6],
      .rounds = static_cast<Index>(numbers[7]),
      .converged = numbers[8] != 0};
  numbers = numbers.subspan(9);
  for_each_array(fit, [&](std::vector<double>& array) {
    const auto size = static_cast<Index>(numbers[0]);
    array.assign(numbers.begin() + 1, numbers.begin() + 1 + size);
    numbers = numbers.subspan(1 + size);
  });
  return fit;
}

}  // namespace

std::vector<CountFit> fit_count_columns(const SurfacePlan::State& plan, NoisySystem& system,
                                        const CellTerms& terms, std::span<const Counts> columns,
                                        const CountFitOptions& options) {
  const Context& context = plan.space->context();
  const Stage stage(context, "smooth");
  const RegionSums sums = [&](auto shape, auto effects, auto levels) {
    return terms.sums(shape, effects, levels);
  };
  std::vector<CountFit> fits(columns.size());
  const auto messages = share_out(context, "the counts", std::ssize(columns), [&](Index k) {
    CountFitOptions own = options;
    own.report = [&](double done) {
      stage.report((static_cast<double>(k) + done) / static_cast<double>(columns.size()));
    };
    fits[k] = fit_counts(plan, system, terms.terms(), sums, columns[k], own);
    return as_message(fits[k]);
  });
  for (std::size_t k = 0; k < fits.size(); ++k) {
    if (fits[k].rounds == 0) {
      fits[k] = from_message(messages[k], options.lambda ? Criterion::fixed : Criterion::gml);
      fits[k].shape = shape_of(plan, fits[k].surface);
    }
    if (!system.is_exact()) fits[k].surface.summary.iterations = fits[k].rounds;
  }
  return fits;
}

}  // namespace lamina
