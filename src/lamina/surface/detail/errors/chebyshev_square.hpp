#pragma once

#include <cmath>
#include <numbers>
#include <vector>

#include "kernels/host_matrix.hpp"
#include "lamina/quadrature/functionals.hpp"

namespace lamina {

/// Polynomial interpolation on a square, from `points` by `points` Chebyshev points.
struct ChebyshevSquare {
  Point middle;
  double half_side = 0;
  int points = 0;

  [[nodiscard]] Index size() const { return Index{points} * points; }

  /// The values at the interpolation points.
  [[nodiscard]] Functionals samples() const {
    std::vector<double> coordinates;
    for (int row = 0; row < points; ++row) {
      for (int column = 0; column < points; ++column) {
        coordinates.insert(coordinates.end(),
                           {middle.x + half_side * abscissa(column), middle.y + half_side * abscissa(row)});
      }
    }
    return point_values(coordinates, 2);
  }

  /// For each node of `places`, a column of the weights that its value gives to the samples.
  [[nodiscard]] kernels::HostMatrix weights(const Functionals& places) const {
    std::vector<double> abscissas(points);
    std::vector<double> scales(points, 1.0);
    for (int i = 0; i < points; ++i) abscissas[i] = abscissa(i);
    for (int i = 0; i < points; ++i) {
      for (int k = 0; k < points; ++k) scales[i] /= k == i ? 1 : abscissas[i] - abscissas[k];
    }
    const auto lagrange = [&](double offset, std::vector<double>& values) {
      const double t = offset / half_side;
      double product = 1;
      for (int i = 0; i < points; product *= t - abscissas[i++]) values[i] = scales[i] * product;
      product = 1;
      for (int i = points - 1; i >= 0; product *= t - abscissas[i--]) values[i] *= product;
    };
    kernels::HostMatrix matrix(size(), places.nodes());
    std::vector<double> across(points);
    std::vector<double> up(points);
    for (Index j = 0; j < places.nodes(); ++j) {
      lagrange(places.node(j)[0] - middle.x, across);
      lagrange(places.node(j)[1] - middle.y, up);
      for (int row = 0; row < points; ++row) {
        for (int column = 0; column < points; ++column)
          matrix(row * points + column, j) = up[row] * across[column];
      }
    }
    return matrix;
  }

 private:
  [[nodiscard]] double abscissa(int i) const { return std::cos(std::numbers::pi * (i + 0.5) / points); }
};

}  // namespace lamina
