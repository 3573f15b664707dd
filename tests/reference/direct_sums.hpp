#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <span>
#include <vector>

#include "lamina/quadrature/functionals.hpp"

// Thin plate sums over every pair of nodes, as the definitions read.
namespace lamina::reference {

/// The Green's function of the m-th power of minus the Laplacian, at the distance between two points.
class Green {
 public:
  // Starts from Laplace's and climbs: the Laplacian of r^p is p (p + d - 2) r^(p-2), and that of r^p log r
  // has the same factor, but for a polynomial. At p = 0 the factor p drops out, and the logarithm comes in.
  Green(int dimension, int order) : power_(2 * order - dimension), logarithm_(dimension % 2 == 0) {
    const double sphere = 2 * std::pow(std::numbers::pi, dimension / 2.0) / std::tgamma(dimension / 2.0);
    constant_ = dimension == 2 ? -1 / sphere : 1 / (sphere * (dimension - 2));
    for (int p = 4 - dimension; p <= power_; p += 2) constant_ /= -(p == 0 ? 1 : p) * (p + dimension - 2);
  }

  double operator()(std::span<const double> a, std::span<const double> b) const {
    double squared = 0;
    for (std::size_t axis = 0; axis < a.size(); ++axis) squared += (a[axis] - b[axis]) * (a[axis] - b[axis]);

    if (squared == 0) return 0;
    double value = logarithm_ ? std::log(squared) / 2 : std::sqrt(squared);
    for (int p = 2; p <= power_; p += 2) value *= squared;
    return constant_ * value;
  }

  /// At order 1 in the plane, between rings of these radii, as docs/formats.md gives it.
  double operator()(std::span<const double> a, std::span<const double> b, double large, double small) const {
    const double t = std::log(std::hypot(a[0] - b[0], a[1] - b[1]) / large);
    const double w = small < large ? 1.4 * small / large : 0;
    return constant_ * (std::log(large) + (std::abs(t) < w ? (t + w) * (t + w) / (4 * w) : std::max(t, 0.0)));
  }

  /// Whether it is the bare logarithm, under which nodes have sizes.
  [[nodiscard]] bool is_singular() const { return logarithm_ && power_ == 0; }

 private:
  int power_;
  bool logarithm_;
  double constant_;
};

/// The mean of log r between two points of the unit square (Maxwell, On the geometrical mean distance of two
/// figures on a plane, 1872).
inline constexpr double square_log_distance = (4 * std::numbers::ln2 + 4 * std::numbers::pi - 25) / 12;

/// L_i E(. - place). At order 1 the functionals must have a grid, and the place is a node of that `level`.
inline double representer(const Green& green, const Functionals& functionals, Index i,
                          std::span<const double> place, int level = 0) {
  const auto radius = [&](int its_level) {
    return green.is_singular() ? std::ldexp(functionals.grid.value().cell * std::exp(square_log_distance),
                                            -std::max(its_level, 0))
                               : 0;
  };
  const double large = radius(std::min(level, functionals.levels[i]));
  const double small = radius(std::max(level, functionals.levels[i]));
  long double sum = 0;
  for (Index j = functionals.starts[i]; j < functionals.starts[i + 1]; ++j) {
    sum += functionals.weights[j] *
           (large > 0 ? green(functionals.node(j), place, large, small) : green(functionals.node(j), place));
  }
  return static_cast<double>(sum);
}

/// The column-major matrix of L_i L'_j E.
inline std::vector<double> direct_gram(const Functionals& rows, const Functionals& columns, int order) {
  const Green green(rows.dimension, order);
  std::vector<double> gram(rows.size() * columns.size());
  for (Index column = 0; column < columns.size(); ++column) {
    for (Index row = 0; row < rows.size(); ++row) {
      if (&rows == &columns && row < column) {
        gram[row + column * rows.size()] = gram[column + row * rows.size()];
        continue;
      }
      long double sum = 0;
      for (Index j = columns.starts[column]; j < columns.starts[column + 1]; ++j) {
        sum += columns.weights[j] * representer(green, rows, row, columns.node(j), columns.levels[column]);
      }
      gram[row + column * rows.size()] = static_cast<double>(sum);
    }
  }
  return gram;
}

/// The sum of c_i L_i E(. - place).
inline double direct_field(const Functionals& sources, int order, std::span<const double> coefficients,
                           std::span<const double> place, int level = 0) {
  const Green green(sources.dimension, order);
  long double sum = 0;
  for (Index i = 0; i < sources.size(); ++i)
    sum += coefficients[i] * representer(green, sources, i, place, level);
  return static_cast<double>(sum);
}

}  // namespace lamina::reference
