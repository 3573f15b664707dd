#include "lamina/bspline/spline_terms.hpp"

#include <fmt/format.h>

#include <cmath>

#include "lamina/bspline/gauss_rule.hpp"
#include "lamina/core/error.hpp"
#include "lamina/smoothing/null_space.hpp"

namespace lamina {
namespace {

using kernels::HostMatrix;

/// Rotates a row, which starts at column `first`, into an upper triangle.
void absorb_row(std::span<double> row, Index first, HostMatrix& triangle) {
  for (Index j = std::max<Index>(0, -first); j < std::ssize(row); ++j) {
    const Index pivot = first + j;
    const double norm = std::sqrt(row[j] * row[j] + triangle(pivot, pivot) * triangle(pivot, pivot));
    if (norm == 0) continue;
    const double cosine = triangle(pivot, pivot) / norm;
    const double sine = row[j] / norm;
    for (Index k = j; k < std::ssize(row); ++k) {
      const double above = triangle(pivot, first + k);
      triangle(pivot, first + k) = cosine * above + sine * row[k];
      row[k] = cosine * row[k] - sine * above;
    }
  }
}

HostMatrix observe_columns(std::span<const double> design, const HostMatrix& functions) {
  HostMatrix values(std::ssize(design) / functions.rows, functions.columns, 0);
  for (Index j = 0; j < values.columns; ++j) add_product(design, functions.column(j), values.column(j));
  return values;
}

}  // namespace

HostMatrix penalty_root(const BSplineBasis& basis, const SplinePenalty& penalty, double unit, Index skipped) {
  const Index size = basis.size() - skipped;
  const std::vector<double>& breaks = basis.breaks();
  HostMatrix root(size, size, 0);
  std::vector<double> row(basis.order());
  for (std::size_t piece = 1; piece < breaks.size(); ++piece) {
    for (const auto [t, weight] : gauss_rule(breaks[piece - 1], breaks[piece])) {
      const Index first = basis.nonzero_at(t, row, penalty.derivative);
      const double factor = std::sqrt(unit * weight * (penalty.stiffness ? penalty.stiffness(t) : 1));
      for (double& entry : row) entry *= factor;
      absorb_row(row, first - skipped, root);
    }
  }
  return root;
}

SplineTerms free_spline_terms(const BSplineBasis& basis, const SplinePenalty& penalty) {
  if (penalty.derivative < 0 || penalty.derivative >= basis.order()) {
    throw InputError(
        fmt::format("derivative {} cannot be penalised in B-splines of order {}; give one from 0 to {}",
                    penalty.derivative, basis.order(), basis.order() - 1));
  }
  const double low = basis.breaks().front();
  const double length = basis.breaks().back() - low;
  std::vector<std::function<double(double)>> shapes;
  shapes.reserve(penalty.derivative + penalty.free_shapes.size());
  for (int power = 0; power < penalty.derivative; ++power)
    shapes.emplace_back([=](double t) { return std::pow((t - low) / length, power); });
  shapes.insert(shapes.end(), penalty.free_shapes.begin(), penalty.free_shapes.end());
  SplineTerms terms{HostMatrix(basis.size(), 0), HostMatrix(basis.size(), std::ssize(shapes)),
                    std::pow(length, 2 * penalty.derivative - 1)};
  for (Index j = 0; j < terms.free.columns; ++j) {
    const std::vector<double> coefficients = basis.interpolate(shapes[j]);
    const double largest = largest_magnitude(coefficients);
    if (!(largest > 0) || !std::isfinite(largest)) {
      throw InputError(fmt::format(
          "an unpenalised shape must be finite from {:g} to {:g}, and not 0 throughout", low, low + length));
    }
    for (Index i = 0; i < basis.size(); ++i) terms.free(i, j) = coefficients[i] / largest;
  }
  return terms;
}

SplineTerms spline_terms(const BSplineBasis& basis, const SplinePenalty& penalty) {
  SplineTerms terms = free_spline_terms(basis, penalty);
  // Without the first B-splines the rest have no polynomial part at the low end, so the root has an inverse.
  const HostMatrix root = penalty_root(basis, penalty, terms.unit, penalty.derivative);
  terms.penalised = HostMatrix(basis.size(), root.columns, 0);
  for (Index j = 0; j < root.columns; ++j) {
    const std::span<double> inverse = terms.penalised.column(j).subspan(penalty.derivative);
    inverse[j] = 1;
    for (Index i = j; i >= 0; --i) {
      for (Index k = i + 1; k <= std::min(j, i + basis.order() - 1); ++k)
        inverse[i] -= root(i, k) * inverse[k];
      inverse[i] /= root(i, i);
    }
  }
  return terms;
}

SplineTerms observe_terms(std::span<const double> design, const SplineTerms& terms) {
  if (design.empty() || std::ssize(design) % terms.free.rows != 0) {
    throw InputError(fmt::format("a design of {} entries is not a column for each of {} B-splines",
                                 design.size(), terms.free.rows));
  }
  return {observe_columns(design, terms.penalised), observe_columns(design, terms.free), terms.unit};
}

void add_product(std::span<const double> matrix, std::span<const double> vector, std::span<double> sum) {
  for (std::size_t j = 0; j < vector.size(); ++j) {
    const double factor = vector[j];
    if (factor == 0) continue;
    const std::span<const double> column = matrix.subspan(j * sum.size(), sum.size());
    for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += factor * column[i];
  }
}

}  // namespace lamina
