#include "lamina/bspline/penalised_spline.hpp"

#include <algorithm>
#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/smoothing/iterative/vector_sums.hpp"
#include "lamina/smoothing/null_space.hpp"

namespace lamina {

using kernels::HostMatrix;

namespace {

/// A combination of the rows from `first` on, as a column.
HostMatrix combined_rows(const HostMatrix& matrix, Index first, std::span<const double> factors) {
  HostMatrix result(matrix.columns, 1);
  for (Index j = 0; j < matrix.columns; ++j)
    result(j, 0) = scalar_product(factors, matrix.column(j).subspan(first, factors.size()));
  return result;
}

}  // namespace

PenalisedSpline::PenalisedSpline(const BSplineBasis& basis, std::span<const double> design,
                                 const SplinePenalty& penalty)
    : PenalisedSpline(spline_terms(basis, penalty), design) {}

PenalisedSpline::PenalisedSpline(const SplineTerms& terms, std::span<const double> design)
    : PenalisedSpline(terms, observe_terms(design, terms)) {}

PenalisedSpline::PenalisedSpline(const SplineTerms& terms, const SplineTerms& observed)
    : terms_(terms),
      observed_(observed),
      scale_(largest_magnitude(observed.penalised.values) + largest_magnitude(observed.free.values)) {
  if (!(scale_ > 0) || !std::isfinite(scale_))
    throw InputError(
        "the data's functionals must be finite, and not all 0; check their kernels and their units");
  for (HostMatrix* matrix : {&terms_.penalised, &terms_.free, &observed_.penalised, &observed_.free}) {
    for (double& entry : matrix->values) entry /= scale_;
  }
}

SmoothingProblem PenalisedSpline::problem(std::vector<double> weights) const {
  const HostMatrix& values = observed_.penalised;
  kernels::DeviceMatrix gram(kernels::host_memory(), values.rows, values.rows);
  std::vector<double> row(values.columns);
  for (Index i = 0; i < values.rows; ++i) {
    for (Index j = 0; j < values.columns; ++j) row[j] = values(i, j);
    const std::span<double> column(gram.values.data() + i * values.rows, values.rows);
    std::ranges::fill(column, 0.0);
    add_product(values.values, row, column);
  }
  return {std::move(gram),
          {observed_.free.values.begin(), observed_.free.values.end()},
          std::move(weights),
          terms_.unit * scale_ * scale_};
}

std::vector<double> PenalisedSpline::amplitudes(const Solution& solution) const {
  std::vector<double> result(observed_.penalised.columns);
  for (Index j = 0; j < std::ssize(result); ++j)
    result[j] = scalar_product(observed_.penalised.column(j), solution.representer_coefficients);
  return result;
}

std::vector<double> PenalisedSpline::coefficients(std::span<const double> amplitudes,
                                                  const Solution& solution) const {
  std::vector<double> result(terms_.penalised.rows);
  add_product(terms_.penalised.values, amplitudes, result);
  add_product(terms_.free.values, solution.null_coefficients, result);
  return result;
}

std::vector<double> PenalisedSpline::coefficients(const Solution& solution) const {
  return coefficients(amplitudes(solution), solution);
}

SplineConstraints::SplineConstraints(const PenalisedSpline& spline, const BSplineBasis& basis,
                                     const SplineBounds& bounds)
    : spline_(&spline) {
  if (!std::isfinite(bounds.lower.value_or(0)) || !std::isfinite(bounds.upper.value_or(0)) ||
      (bounds.lower && bounds.upper && *bounds.lower >= *bounds.upper)) {
    throw InputError("bounds on a spline must be finite, with the lower below the upper");
  }
  if (bounds.lower) add_side(basis, bounds.points, 1, *bounds.lower);
  if (bounds.upper) add_side(basis, bounds.points, -1, *bounds.upper);
}

// The solver judges shortfalls against the data, so each constraint is scaled to their units.
void SplineConstraints::add_side(const BSplineBasis& basis, std::span<const double> points, double sign,
                                 double bound) {
  const double factor = sign * spline_->scale_;
  for (Index k = 0; k < (points.empty() ? basis.size() : std::ssize(points)); ++k) {
    std::vector<double> values(points.empty() ? 1 : basis.order(), 1.0);
    const Index first = points.empty() ? k : basis.nonzero_at(points[k], values);
    for (double& value : values) value *= factor;
    on_penalised_.append(combined_rows(spline_->terms_.penalised, first, values));
    on_free_.append(combined_rows(spline_->terms_.free, first, values));
    bounds_.push_back(factor * bound);
  }
}

std::vector<double> SplineConstraints::amplitudes(const ConstrainedSolution& fit) const {
  std::vector<double> result = spline_->amplitudes(fit.solution);
  add_product(on_penalised_.select(fit.keys).values, fit.multipliers, result);
  return result;
}

std::vector<double> SplineConstraints::coefficients(const ConstrainedSolution& fit) const {
  return spline_->coefficients(amplitudes(fit), fit.solution);
}

ConstraintSource::Products SplineConstraints::products(std::span<const Index> keys) const {
  const HostMatrix& observed = spline_->observed_.penalised;
  Products result{HostMatrix(observed.rows, std::ssize(keys), 0), on_free_.select(keys), {}};
  for (Index k = 0; k < std::ssize(keys); ++k) {
    add_product(observed.values, on_penalised_.column(keys[k]), result.gram.column(k));
    result.bounds.push_back(bounds_[keys[k]]);
  }
  return result;
}

HostMatrix SplineConstraints::gram(std::span<const Index> rows, std::span<const Index> columns) const {
  HostMatrix result(std::ssize(rows), std::ssize(columns));
  for (Index j = 0; j < result.columns; ++j) {
    for (Index i = 0; i < result.rows; ++i)
      result(i, j) = scalar_product(on_penalised_.column(rows[i]), on_penalised_.column(columns[j]));
  }
  return result;
}

// The constraints are few, so all that are violated go in at once.
ConstraintSource::Violations SplineConstraints::violations(const ConstrainedSolution& fit, Scope /*scope*/,
                                                           double noise) const {
  const std::vector<double> weights = amplitudes(fit);
  std::vector<double> shortfalls = bounds_;
  Violations found;
  for (Index key = 0; key < std::ssize(bounds_); ++key) {
    const double value = scalar_product(on_penalised_.column(key), weights) +
                         scalar_product(on_free_.column(key), fit.solution.null_coefficients);
    shortfalls[key] -= value;
    found.whole += std::abs(value);
    if (shortfalls[key] <= noise) continue;
    found.keys.push_back(key);
    found.beyond += shortfalls[key];
  }
  if (found.whole > 0) found.beyond /= found.whole;
  std::ranges::sort(found.keys, {}, [&](Index key) { return std::pair(-shortfalls[key], key); });
  return found;
}

}  // namespace lamina
