#include "lamina/surface/detail/bounds/iterative_bounds.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <unordered_set>

#include "lamina/constraints/constrained_fit.hpp"
#include "lamina/core/division.hpp"
#include "lamina/core/error.hpp"
#include "lamina/smoothing/prepared_values.hpp"
#include "lamina/surface/detail/bounds/held_system.hpp"
#include "lamina/surface/detail/iterative_smoother.hpp"

namespace lamina {
namespace {

class HeldRounds {
 public:
  HeldRounds(const SurfacePlan::State& plan, std::span<const double> values, Solution free,
             const SurfaceConstraints& source)
      : source_(source),
        data_count_(std::ssize(values)),
        problem_{*plan.space,
                 plan.smoother.iterative().factor(),
                 HeldNeighbours(plan.space->context(), plan.space->functionals(), plan.space->order()),
                 {values.begin(), values.end()},
                 plan.merging.site_sums(plan.merging.weights),
                 free.summary.lambda * static_cast<double>(data_count_) / plan.space->lambda_unit()},
        scale_(std::max(spread_of(values), 1e-3 * largest_magnitude(values))),
        slack_(data_count_),
        coefficients_(free.representer_coefficients),
        fit_{std::move(free)} {}

  ConstrainedSolution run(const Stage& stage) {
    constexpr int most_rounds = 200;
    std::vector<Index> entering = new_violations();
    if (entering.empty()) return std::move(fit_);
    const double first_beyond = fit_.beyond;
    if (problem_.shift == 0) pin_regions_on_bounds();
    for (int round = 0; round < most_rounds; ++round) {
      const bool last = entering.empty();
      hold(entering);
      solve(!last);
      const std::vector<bool> leaving = wrong_signs();
      const Index wrong = std::ranges::count(leaving, true);
      // More nodes at once save rounds, for as long as most of them stay.
      nodes_per_hollow_ =
          std::clamp<Index>(nodes_per_hollow_ + (5 * wrong < 2 * std::ssize(entering) ? 1 : -1), 1, 4);
      entering = new_violations();
      if (last && wrong == 0 && entering.empty() && fit_.beyond <= source_.tolerance())
        return std::move(fit_);
      stage.report(std::clamp(
          std::log(first_beyond / fit_.beyond) / std::log(first_beyond / source_.tolerance()), 0.0, 0.99));
      release(leaving);
    }
    throw NumericalError(
        fmt::format("the bounds were not met in {} rounds; give a larger tolerance", most_rounds));
  }

  [[nodiscard]] IterativeSystem::Measures measure() const { return system_.value().measure(coefficients_); }

 private:
  std::vector<Index> new_violations() {
    ConstraintSource::Violations found =
        source_.violations(fit_, ConstraintSource::Scope::all, 1e-10 * scale_, nodes_per_hollow_);
    fit_.beyond = found.beyond;
    volume_ = found.whole;
    const std::unordered_set<Index> known(keys_.begin(), keys_.end());
    std::erase_if(found.keys, [&](Index key) { return known.contains(key); });
    return found.keys;
  }

  /// The variance that the prior gives to detail of this size, roughly.
  [[nodiscard]] double variance_at(double length) const {
    return std::abs(green_constant(2, problem_.space.order())) *
           std::pow(length, 2 * problem_.space.order() - 2);
  }

  void hold(std::span<const Index> keys) {
    for (const Index key : keys) {
      if (pinned_.contains(key) && std::ssize(keys_) >= std::ssize(pinned_)) continue;
      keys_.push_back(key);
      slack_.push_back(0.1 * source_.tolerance() * variance_at(source_.spacing_of(key)));
    }
    coefficients_.resize(slack_.size());
    scale_ = std::max(scale_, 1e-3 * largest_magnitude(source_.bounds_of(keys)));
  }

  // A region whose value is matched on a bound lies on it throughout. Its nodes then stand in for its own
  // row, which a wide slack takes out of the way.
  void pin_regions_on_bounds() {
    std::vector<double> own_keys;
    for (Index region = 0; region < data_count_; ++region) {
      const std::vector<Index> own = source_.nodes_on_bound(region, problem_.values[region]);
      if (own.empty()) continue;
      slack_[region] =
          0.05 * variance_at(source_.spacing_of(own[0]) * std::sqrt(static_cast<double>(own.size())));
      own_keys.insert(own_keys.end(), own.begin(), own.end());
    }
    const Context& context = problem_.space.context();
    add_up(context, "the slack", slack_);
    std::vector<Index> keys;
    for (const double key : from_all(context, "the pinned nodes", std::move(own_keys)))
      keys.push_back(static_cast<Index>(key));
    std::ranges::sort(keys);
    hold(keys);
    pinned_.insert(keys.begin(), keys.end());
  }

  [[nodiscard]] std::vector<bool> wrong_signs() const {
    std::vector<bool> wrong(keys_.size());
    for (std::size_t j = pinned_.size(); j < keys_.size(); ++j) wrong[j] = fit_.multipliers[j] < 0;
    return wrong;
  }

  void release(const std::vector<bool>& leaving) {
    system_.value().release(leaving, coefficients_);
    system_.reset();
    Index kept = 0;
    for (Index j = 0; j < std::ssize(leaving); ++j) {
      if (leaving[j]) continue;
      keys_[kept] = keys_[j];
      slack_[data_count_ + kept] = slack_[data_count_ + j];
      coefficients_[data_count_ + kept++] = coefficients_[data_count_ + j];
    }
    keys_.resize(kept);
    slack_.resize(data_count_ + kept);
    coefficients_.resize(data_count_ + kept);
  }

  // As in an augmented Lagrangian, each bound moves by what its slack last gave way.
  void solve(bool rough) {
    std::vector<double> targets = source_.bounds_of(keys_);
    const std::vector<double> volumes = source_.volumes_of(keys_);
    for (std::size_t j = 0; j < keys_.size(); ++j)
      targets[j] += slack_[data_count_ + j] * coefficients_[data_count_ + j];
    const auto small_beside_hollows = [&](std::span<const double> residual) {
      return largest_magnitude(residual) <= std::min(fit_.beyond, 0.1) * scale_ / 5 &&
             std::transform_reduce(volumes.begin(), volumes.end(), residual.begin() + data_count_, 0.0,
                                   std::plus(), [](double volume, double miss) {
                                     return volume * std::abs(miss);
                                   }) <= fit_.beyond * volume_ / 10;
    };
    fit_.solution =
        system_.emplace(problem_, source_.functionals_of(keys_), targets, slack_)
            .solve(std::move(coefficients_), scale_, rough ? small_beside_hollows : HeldSystem::Rough());
    if (rough && fit_.solution.summary.iterations > 25) problem_.most_in_region = 200;
    coefficients_ = fit_.solution.representer_coefficients;
    fit_.solution.representer_coefficients.resize(data_count_);
    fit_.keys = keys_;
    fit_.multipliers.resize(keys_.size());
    for (std::size_t j = 0; j < keys_.size(); ++j)
      fit_.multipliers[j] = source_.sign_of(keys_[j]) * coefficients_[data_count_ + j];
  }

  const SurfaceConstraints& source_;
  Index data_count_;
  HeldProblem problem_;
  /// What errors are measured against.
  double scale_;
  /// The pinned ones come first, and stay.
  std::vector<Index> keys_;
  std::unordered_set<Index> pinned_;
  /// How many nodes are newly held in a round, in each patch that is beyond a bound.
  Index nodes_per_hollow_ = 1;
  /// What `fit_.beyond` is a share of.
  double volume_ = 0;
  /// For the data, and then the keys.
  std::vector<double> slack_;
  std::vector<double> coefficients_;
  std::optional<HeldSystem> system_;
  ConstrainedSolution fit_;
};

ConstrainedSolution bounded_from(const SurfacePlan::State& plan, std::span<const double> values,
                                 const SmoothingOptions& options, Solution free,
                                 const SurfaceConstraints& source) {
  const Stage stage(plan.space->context(), "constraints");
  SmoothingSummary summary = free.summary;
  HeldRounds rounds(plan, values, std::move(free), source);
  ConstrainedSolution fit = rounds.run(stage);
  std::optional<FitMeasures> measures;
  if (!fit.keys.empty()) summary.iterations = fit.solution.summary.iterations;
  if (!fit.keys.empty() && summary.lambda > 0) {
    const IterativeSystem::Measures probed = rounds.measure();
    summary.edf_error = probed.edf_error;
    measures = probed;
  }
  complete_summary(std::move(summary), options, measures, fit);
  return fit;
}

}  // namespace

ConstrainedSolution fit_bounded_iteratively(const SurfacePlan::State& plan, const Smoother& smoother,
                                            std::span<const double> values, const SmoothingOptions& options,
                                            const SurfaceConstraints& source) {
  // Bounds take a share of the freedom that changes slowly with lambda.
  SmoothingOptions aim = options;
  const double most = static_cast<double>(values.size()) - 1;
  for (int attempt = 0;; ++attempt) {
    ConstrainedSolution fit = bounded_from(plan, values, options, smoother.fit(values, aim), source);
    const double reached = fit.solution.summary.edf;
    if (!options.edf || std::abs(reached - *options.edf) <= 0.02 * *options.edf || attempt == 5 ||
        aim.edf >= most)
      return fit;
    aim.edf = std::clamp(*aim.edf * *options.edf / std::max(reached, 1.0), *options.edf,
                         std::max(most, *options.edf));
  }
}

}  // namespace lamina
