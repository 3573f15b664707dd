#include "lamina/stereology/detail/representers.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/stereology/detail/section_operator.hpp"

namespace lamina {
namespace {

using Long = long double;
using Quintic = std::array<Long, 6>;

/// Q(t, s) for a fixed s, as the coefficients of the powers of t on either side of s.
struct KernelPieces {
  Quintic below{};
  Quintic above{};
};

/// For t <= s, Q is the sum over j < m of (-1)^j t^(m + j) s^(m - 1 - j) / ((m + j)! (m - 1 - j)!).
KernelPieces kernel_pieces(int order, Long s) {
  Quintic powers{1};
  Quintic factorials{1};
  for (int k = 1; k < std::ssize(powers); ++k) {
    powers[k] = powers[k - 1] * s;
    factorials[k] = factorials[k - 1] * k;
  }
  KernelPieces pieces;
  for (int j = 0; j < order; ++j) {
    const Long factor = (j % 2 == 0 ? 1 : -1) / (factorials[order + j] * factorials[order - 1 - j]);
    pieces.below[order + j] = factor * powers[order - 1 - j];
    pieces.above[order - 1 - j] = factor * powers[order + j];
  }
  return pieces;
}

Long kernel_value(const KernelPieces& pieces, Long s, Long t) {
  const Quintic& coefficients = t <= s ? pieces.below : pieces.above;
  Long value = 0;
  for (Index k = std::ssize(coefficients) - 1; k >= 0; --k) value = value * t + coefficients[k];
  return value;
}

/// The same polynomial in r, where t = (r - low) / length.
Quintic in_radius(const Quintic& coefficients, Long low, Long length) {
  Quintic result{};
  for (Index k = std::ssize(result) - 1; k >= 0; --k) {
    for (Index j = std::ssize(result) - 1; j > 0; --j) result[j] = (result[j - 1] - low * result[j]) / length;
    result[0] = coefficients[k] - low * result[0] / length;
  }
  return result;
}

/// Solves L x = b in place, for the first rows of a lower triangle that is stored row by row.
void substitute(const std::vector<std::vector<Long>>& triangle, std::span<Long> x) {
  for (std::size_t i = 0; i < x.size(); ++i) {
    Long rest = x[i];
    for (std::size_t j = 0; j < i; ++j) rest -= triangle[i][j] * x[j];
    x[i] = rest / triangle[i][i];
  }
}

/// Cholesky's factor of Q at the places, whose condition number nearly uses up a double at order 3.
std::vector<std::vector<Long>> kernel_factor(int order, std::span<const Long> places) {
  std::vector<std::vector<Long>> triangle;
  for (const Long s : places) {
    const KernelPieces pieces = kernel_pieces(order, s);
    std::vector<Long> row(triangle.size());
    for (std::size_t j = 0; j < row.size(); ++j) row[j] = kernel_value(pieces, s, places[j]);
    substitute(triangle, row);
    Long pivot = kernel_value(pieces, s, s);
    for (const Long entry : row) pivot -= entry * entry;
    if (!(pivot > 0))
      throw ConditioningError("rounding spoils the representers; lower the order, or give a basis");
    row.push_back(std::sqrt(pivot));
    triangle.push_back(std::move(row));
  }
  return triangle;
}

/// From values on the functions Q(., s_k), a column for each, to those on their orthonormal combinations.
kernels::HostMatrix orthonormalised(const std::vector<std::vector<Long>>& columns,
                                    const std::vector<std::vector<Long>>& triangle) {
  kernels::HostMatrix result(std::ssize(columns.front()), std::ssize(columns));
  std::vector<Long> row(columns.size());
  for (Index i = 0; i < result.rows; ++i) {
    for (Index k = 0; k < result.columns; ++k) row[k] = columns[k][i];
    substitute(triangle, row);
    for (Index k = 0; k < result.columns; ++k) result(i, k) = static_cast<double>(row[k]);
  }
  return result;
}

}  // namespace

std::vector<long double> representers_at(Probe probe, std::span<const double> edges, double largest,
                                         int order, double radius) {
  const Long low = edges.front();
  const Long length = largest - low;
  const KernelPieces pieces = kernel_pieces(order, (radius - low) / length);
  const Quintic below = in_radius(pieces.below, low, length);
  const Quintic above = in_radius(pieces.above, low, length);
  std::vector<Long> tails;
  for (const double edge : edges) {
    const Quintic part = section_moments(probe, edge, radius);
    const Quintic whole = section_moments(probe, edge, largest);
    Long tail = 0;
    for (std::size_t k = 0; k < part.size(); ++k)
      tail += below[k] * part[k] + above[k] * (whole[k] - part[k]);
    tails.push_back(tail);
  }
  for (std::size_t i = 1; i < tails.size(); ++i) tails[i - 1] -= tails[i];
  tails.pop_back();
  return tails;
}

MatchedRepresenters match_representers(Probe probe, std::span<const double> edges, double largest,
                                       const SplinePenalty& penalty, Index steps) {
  const int order = penalty.derivative;
  const Long low = edges.front();
  const Long length = largest - low;
  const BSplineBasis basis =
      BSplineBasis::uniform(edges.front(), largest, steps + 2 * Index{order} - 1, 2 * order);
  std::vector<Long> places;
  std::vector<std::vector<Long>> coefficients;
  std::vector<std::vector<Long>> values;
  for (const double radius : std::span(basis.breaks()).subspan(1)) {
    const Long s = places.emplace_back((radius - low) / length);
    const KernelPieces pieces = kernel_pieces(order, s);
    const std::vector<double> spline = basis.interpolate(
        [&](double r) { return static_cast<double>(kernel_value(pieces, s, (r - low) / length)); });
    coefficients.emplace_back(spline.begin(), spline.end());
    values.push_back(representers_at(probe, edges, largest, order, radius));
  }
  const std::vector<std::vector<Long>> triangle = kernel_factor(order, places);
  const std::vector<double> design = section_matrix(probe, edges, basis);
  SplineTerms terms = free_spline_terms(basis, penalty);
  SplineTerms observed = observe_terms(design, terms);
  terms.penalised = orthonormalised(coefficients, triangle);
  // The closed form is in powers of the radius, which cancel on a narrow range.
  if (length < low / 4) return {basis, terms, observe_terms(design, terms)};
  observed.penalised = orthonormalised(values, triangle);
  return {basis, std::move(terms), std::move(observed)};
}

}  // namespace lamina
