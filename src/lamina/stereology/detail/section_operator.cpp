#include "lamina/stereology/detail/section_operator.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "lamina/bspline/gauss_rule.hpp"

namespace lamina {
namespace {

/// The integral of sections_above() times each B-spline. On a narrow piece the closed form is a difference of
/// nearly equal terms. With r = x + u^2 the integrand is analytic but at u^2 = -2x, so Gauss's rule is exact
/// to rounding on steps that are short beside their distance from there.
std::vector<double> spline_sections_above(Probe probe, double x, const BSplineBasis& basis) {
  const std::vector<double>& breaks = basis.breaks();
  if (probe == Probe::line || x == 0) {
    return basis.integrals([&](double r) { return sections_above(probe, x, r); }, std::max(x, breaks.front()),
                           breaks.back());
  }
  std::vector<double> sums(basis.size());
  std::array<double, BSplineBasis::highest_order> values{};
  for (std::size_t piece = 1; piece < breaks.size(); ++piece) {
    const double end = std::sqrt(std::max(0.0, breaks[piece] - x));
    for (double low = std::sqrt(std::max(0.0, breaks[piece - 1] - x)); low < end;) {
      const double high = std::min(end, low + std::sqrt(2 * x + low * low) / 3);
      for (const auto [u, weight] : gauss_rule(low, high)) {
        const Index first = basis.nonzero_at(x + u * u, values);
        const double factor = 4 * weight * u * u * std::sqrt(2 * x + u * u);
        for (int j = 0; j < basis.order(); ++j) sums[first + j] += factor * values[j];
      }
      low = high;
    }
  }
  return sums;
}

}  // namespace

double sections_above(Probe probe, double x, double r) {
  if (r <= x) return 0;
  const double square = (r - x) * (r + x);
  return probe == Probe::plane ? 2 * std::sqrt(square) : std::numbers::pi * square;
}

std::array<long double, 6> section_moments(Probe probe, long double x, long double to) {
  std::array<long double, 6> moments{};
  if (to <= x) return moments;
  const long double square = (to - x) * (to + x);
  if (probe == Probe::line) {
    long double high = to;
    long double low = x;
    for (int k = 0; k < std::ssize(moments); ++k, high *= to, low *= x) {
      moments[k] = std::numbers::pi_v<long double> *
                   ((high * to * to - low * x * x) / (k + 3) - x * x * (high - low) / (k + 1));
    }
    return moments;
  }
  // By parts, (k + 2) I_k = 2 r^(k - 1) (r^2 - x^2)^(3/2) + (k - 1) x^2 I_(k - 2).
  const long double root = std::sqrt(square);
  moments[0] = to * root - (x > 0 ? x * x * std::asinh(root / x) : 0);
  long double term = 2 * square * root;
  for (int k = 1; k < std::ssize(moments); ++k, term *= to)
    moments[k] = (term + (k > 1 ? (k - 1) * x * x * moments[k - 2] : 0)) / (k + 2);
  return moments;
}

std::vector<double> section_matrix(Probe probe, std::span<const double> edges, const BSplineBasis& basis) {
  const Index bins = std::ssize(edges) - 1;
  std::vector<double> matrix(bins * basis.size());
  std::vector<double> lower = spline_sections_above(probe, edges.front(), basis);
  for (Index i = 0; i < bins; ++i) {
    std::vector<double> upper = spline_sections_above(probe, edges[i + 1], basis);
    for (Index j = 0; j < basis.size(); ++j) matrix[i + j * bins] = std::max(0.0, lower[j] - upper[j]);
    lower = std::move(upper);
  }
  return matrix;
}

}  // namespace lamina
