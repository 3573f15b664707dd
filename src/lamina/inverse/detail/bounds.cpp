#include <algorithm>

#include "lamina/bspline/penalised_spline.hpp"
#include "lamina/constraints/constrained_fit.hpp"
#include "lamina/core/error.hpp"
#include "lamina/inverse/detail/plan_state.hpp"

namespace lamina::inverse {

void impose_bounds(const Vector& data, const InverseFitOptions& options, InverseFit& fit) {
  constexpr Index checks_per_piece = 8;
  if (options.lower && options.upper && !(*options.lower < *options.upper))
    throw InputError("the lower bound must be below the upper one");
  const InversePlan::State& plan = fit.plan.state();
  const BSplineBasis& basis = fit.plan.basis();
  const std::vector<double>& breaks = basis.breaks();
  const SplineBounds bounds{options.lower, options.upper,
                            entries_of(Vector::LinSpaced(checks_per_piece * (std::ssize(breaks) - 1) + 1,
                                                         breaks.front(), breaks.back()))};
  const Vector values = transposed_times(basis_at(basis, bounds.points), as_vector(fit.coefficients));
  if (values.minCoeff() >= options.lower.value_or(values.minCoeff()) &&
      values.maxCoeff() <= options.upper.value_or(values.maxCoeff()))
    return;

  // Only these have a constrained form. The others keep the lambda that they chose.
  const Criterion criterion = fit.summary.criterion;
  const bool searches = options.loss.empty() && (criterion == Criterion::gcv || criterion == Criterion::cp ||
                                                 criterion == Criterion::edf);
  const PenalisedSpline spline(basis, entries_of(plan.design));
  const SplineConstraints constraints(spline, basis, bounds);
  ConstrainedSolution bounded = fit_constrained(
      DenseSmoother(plan.setting->context, spline.problem()), entries_of(data),
      searches ? options.smoothing : SmoothingOptions{.lambda = fit.summary.lambda}, constraints);
  fit.coefficients = constraints.coefficients(bounded);
  SmoothingSummary& summary = bounded.solution.summary;
  if (!searches && criterion != Criterion::fixed) {
    summary.criterion = criterion;
    summary.score = fit.summary.score;
    summary.curve = std::move(fit.summary.curve);
    summary.warnings = std::move(fit.summary.warnings);
  }
  fit.summary = std::move(summary);
}

}  // namespace lamina::inverse
