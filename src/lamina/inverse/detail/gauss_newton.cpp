#include <fmt/format.h>

#include <limits>

#include "lamina/core/error.hpp"
#include "lamina/inverse/detail/plan_state.hpp"

namespace lamina::inverse {
namespace {

/// Infinite where the model does not hold.
double objective_at(const Setting& setting, std::span<const double> coefficients,
                    std::span<const double> values, double lambda) {
  const Vector residuals =
      as_vector(values) - as_vector(response_of(setting.model, setting.basis, coefficients, false).values);
  if (!residuals.allFinite()) return std::numeric_limits<double>::infinity();
  return setting.whitener.whitened(residuals).squaredNorm() / static_cast<double>(values.size()) +
         lambda * penalty_of(setting.basis, coefficients);
}

struct DampedStep {
  /// Empty if the objective never fell.
  std::vector<double> profile;
  int halvings = 0;
};

/// The step from the profile towards the fit, halved until the objective falls.
DampedStep damped_step(const InverseFit& fit, std::span<const double> values, bool must_descend) {
  const InversePlan::State& state = fit.plan.state();
  const auto objective = [&](std::span<const double> at) {
    return objective_at(*state.setting, at, values, fit.summary.lambda);
  };
  const double before = must_descend ? objective(state.profile) : std::numeric_limits<double>::max();
  Vector step = as_vector(fit.coefficients) - as_vector(state.profile);
  constexpr int most_halvings = 30;
  for (int halvings = 0; halvings < most_halvings; ++halvings, step /= 2) {
    std::vector<double> trial = entries_of(as_vector(state.profile) + step);
    if (objective(trial) < before) return {std::move(trial), halvings};
  }
  return {{}, most_halvings};
}

bool lies_within_bounds(const InversePlan& plan, const InverseFitOptions& options) {
  const auto profile = as_vector(plan.state().profile);
  return profile.minCoeff() >= options.lower.value_or(profile.minCoeff()) &&
         profile.maxCoeff() <= options.upper.value_or(profile.maxCoeff());
}

InverseFitOptions at_lambda(double lambda, const InverseFitOptions& options) {
  return {{.lambda = lambda, .sigma = options.smoothing.sigma}, options.lower, options.upper};
}

/// A profile that the steps reached while lambda was held up.
struct Waypoint {
  std::vector<double> profile;
  double lambda = 0;
};

InversePlan moved_to(const InversePlan& plan, std::vector<double> profile) {
  return InversePlan(std::make_shared<InversePlan::State>(plan.state().setting, std::move(profile)));
}

// Far from the solution the criteria take the error of the linearisation for signal, and choose a wild fit.
// So lambda starts at `floor` or above, and falls by a decade a step at most. Empty if the steps stall.
std::optional<InverseFit> descend(InversePlan plan, std::span<const double> values,
                                  const InverseFitOptions& options, double floor,
                                  std::vector<Waypoint>& trail) {
  constexpr Index most_steps = 100;
  constexpr Index most_short_steps = 10;
  const std::vector<double> eigenvalues = plan.eigenvalues();
  const double negligible =
      eigenvalues.empty() ? 0 : eigenvalues.back() / static_cast<double>(plan.size()) / 100;
  // The first guess may lie outside the bounds, and then the objective may have to rise.
  bool feasible = lies_within_bounds(plan, options);
  for (Index step = 0, short_steps = 0; step < most_steps && short_steps < most_short_steps; ++step) {
    InverseFit fit = fit_linearised(plan, values, {.smoothing = options.smoothing, .loss = options.loss});
    const bool floored = fit.summary.lambda < floor && floor > negligible;
    try {
      if (floored || options.lower || options.upper)
        fit = fit_linearised(plan, values, floored ? at_lambda(floor, options) : options);
    } catch (const InputError&) {
      // What held at a larger lambda has been spoilt by rounding.
      if (trail.empty()) throw;
      return std::nullopt;
    }
    fit.steps = step;
    const double change = (as_vector(fit.coefficients) - as_vector(plan.state().profile)).norm() /
                          as_vector(fit.coefficients).norm();
    if (!floored && !(change > 1e-7)) return fit;
    DampedStep next = damped_step(fit, values, feasible);
    const bool stuck = next.profile.empty();
    // So close, the search for lambda and rounding blur the objective.
    if (!floored && change < 1e-4 && (stuck || step > 30)) return fit;
    if (!floored && stuck) break;
    if (floored && next.halvings == 0) trail.push_back({next.profile, floor});
    floor = floored ? floor / 10 : std::min(floor, fit.summary.lambda / 10);
    feasible = feasible || next.halvings == 0;
    if (next.halvings > 3 && change >= 1e-4) ++short_steps;
    if (!stuck) plan = moved_to(plan, std::move(next.profile));
  }
  return std::nullopt;
}

}  // namespace

InverseFit fit_by_steps(const InversePlan& plan, std::span<const double> values,
                        const InverseFitOptions& options) {
  const std::vector<double> eigenvalues = plan.eigenvalues();
  const double highest = eigenvalues.empty() ? 0 : eigenvalues[0] / static_cast<double>(plan.size());
  std::vector<Waypoint> trail;
  if (std::optional<InverseFit> fit = descend(plan, values, options, highest, trail)) return *fit;
  for (; !trail.empty(); trail.pop_back()) {
    const auto [profile, lambda] = trail.back();
    std::optional<InverseFit> fit =
        descend(moved_to(plan, profile), values, at_lambda(lambda, options), 0, trail);
    if (!fit) continue;
    const std::string limit = fmt::format("{:.3g} (edf {:.1f})", lambda, fit->summary.edf);
    if (options.smoothing.lambda || options.smoothing.edf)
      throw ConditioningError(
          "the Gauss-Newton steps do not converge with so little smoothing; they do at lambda = " + limit);
    fit->steps += std::ssize(trail);
    const Criterion criterion = options.smoothing.criterion;
    fit->summary.warnings.push_back(
        fmt::format("lambda is floored at {}: the criterion '{}' asks for less, but there the Gauss-Newton "
                    "steps do not converge",
                    limit, name_of(criterion)));
    return *fit;
  }
  throw NumericalError(
      "the Gauss-Newton steps did not converge; give lambda, bounds, or a first guess that is nearer the "
      "truth");
}

}  // namespace lamina::inverse
