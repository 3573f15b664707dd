#include "lamina/studies/unfolding_scores.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "lamina/core/error.hpp"
#include "lamina/smoothing/search/lambda_search.hpp"

namespace lamina {

std::vector<SpherePopulation> add_populations(SettingGrid& grid, const io::Settings& file,
                                              std::vector<std::string> usual) {
  const std::vector<std::string_view> names = SpherePopulation::names();
  std::vector<SpherePopulation> populations;
  for (const std::string& name :
       grid.add_choices(file, "population", {names.begin(), names.end()}, std::move(usual)))
    populations.push_back(SpherePopulation::named(name));
  return populations;
}

std::vector<Criterion> add_criterion_factor(SettingGrid& grid, const io::Settings& file,
                                            const std::vector<Criterion>& allowed) {
  std::vector<std::string> names;
  names.reserve(allowed.size());
  for (const Criterion criterion : allowed) names.emplace_back(name_of(criterion));
  std::vector<Criterion> criteria;
  for (const std::string& name : grid.add_choices(file, "criterion", names, {names.front()}))
    criteria.push_back(allowed[std::ranges::find(names, name) - names.begin()]);
  return criteria;
}

std::vector<double> values_at(std::span<const double> places, const std::function<double(double)>& function) {
  std::vector<double> values(places.size());
  std::ranges::transform(places, values.begin(), std::cref(function));
  return values;
}

double relative_squared_error(std::span<const double> estimate, std::span<const double> truth) {
  double error = 0;
  double whole = 0;
  for (std::size_t i = 0; i < truth.size(); ++i) {
    error += (estimate[i] - truth[i]) * (estimate[i] - truth[i]);
    whole += truth[i] * truth[i];
  }
  return error / whole;
}

double inefficiency_of(const Context& context, double error, std::span<const double> eigenvalues, Index size,
                       const std::function<double(double)>& error_at) {
  const double highest = 1e3 * eigenvalues.front() / static_cast<double>(size);
  const double lowest = std::max(1e-6 * eigenvalues.back() / eigenvalues.front(), 1e-16) * highest;
  LambdaGrid grid;
  for (auto step = static_cast<int>(2 * std::log10(highest / lowest)); step >= 0; --step)
    grid.lambdas.push_back(highest * std::pow(10.0, -step / 2.0));
  const ScoreMinimum best = minimise_score(context, grid, [&](double lambda) -> std::optional<CurvePoint> {
    try {
      return CurvePoint{.lambda = lambda, .score = error_at(lambda)};
    } catch (const ConditioningError&) {
      return std::nullopt;
    } catch (const NumericalError&) {
      return std::nullopt;
    }
  });
  return error / std::min(error, best.point.score);
}

std::vector<std::string> measure_singly(const ReplicateBlock& block, std::span<double> measures,
                                        const std::function<std::vector<double>(Index)>& measure) {
  std::ranges::fill(measures, std::numeric_limits<double>::quiet_NaN());
  std::vector<std::string> failures;
  for (Index i = 0; i < block.count; ++i) {
    try {
      const std::vector<double> values = measure(block.first + i);
      std::ranges::copy(values, measures.begin() + i * std::ssize(values));
    } catch (const Error& error) {
      failures.resize(block.count);
      failures[i] = error.what();
    }
  }
  return failures;
}

}  // namespace lamina
