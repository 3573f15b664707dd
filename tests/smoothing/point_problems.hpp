#pragma once

#include <cmath>
#include <numbers>
#include <random>
#include <vector>

#include "lamina/smoothing/dense_smoother.hpp"
#include "tests/reference/dense_smoother.hpp"

namespace lamina::testing {

/// A smoothing problem on the host, with values.
struct PointProblem {
  std::vector<double> gram;
  std::vector<double> basis;
  std::vector<double> weights;
  std::vector<double> values;
  double lambda_unit = 1;

  [[nodiscard]] DenseSmoother smoother(const DenseOptions& options, const Context& context = {}) const {
    kernels::DeviceMatrix matrix(kernels::host_memory(), std::ssize(values), std::ssize(values));
    matrix.values.upload(gram);
    return {context, {std::move(matrix), basis, weights, lambda_unit}, options};
  }
  [[nodiscard]] reference::DenseFit slow_fit(double lambda) const {
    return reference::dense_fit(gram, basis, weights, values, lambda / lambda_unit);
  }
};

struct Sites {
  std::vector<double> x;
  std::vector<double> y;
  std::vector<double> z;
};

/// Uniform on the centred unit square, with a smooth surface and uniform noise of the given range.
inline Sites random_sites(int count, double noise = 0.5) {
  std::mt19937 engine(count);
  const auto draw = [&] { return std::ldexp(static_cast<double>(engine()), -32) - 0.5; };
  Sites sites;
  for (int i = 0; i < count; ++i) {
    sites.x.push_back(draw());
    sites.y.push_back(draw());
    sites.z.push_back(std::sin(6 * sites.x.back()) * std::cos(4 * sites.y.back()) + noise * draw());
  }
  return sites;
}

/// The thin plate spline of order 2, 3 or 4 in the plane.
inline PointProblem plane_problem(const Sites& sites, int order = 2) {
  const std::size_t n = sites.z.size();
  const double theta =
      std::pow(-1, order) / (std::pow(2, 2 * order - 1) * std::numbers::pi * std::pow(std::tgamma(order), 2));
  PointProblem problem{.weights = std::vector<double>(n, 1.0), .values = sites.z};
  for (std::size_t j = 0; j < n; ++j) {
    for (std::size_t i = 0; i < n; ++i) {
      const double square = std::pow(sites.x[i] - sites.x[j], 2) + std::pow(sites.y[i] - sites.y[j], 2);
      problem.gram.push_back(square > 0 ? theta * std::pow(square, order - 1) * std::log(square) / 2 : 0);
    }
  }
  for (int degree = 0; degree < order; ++degree) {
    for (int power = 0; power <= degree; ++power) {
      for (std::size_t i = 0; i < n; ++i) {
        problem.basis.push_back(std::pow(sites.x[i], degree - power) * std::pow(sites.y[i], power));
      }
    }
  }
  return problem;
}

/// The cubic spline on 200 even points, for a slow wave, a fast one of the given amplitude, and noise.
inline PointProblem two_wave_problem(double amplitude) {
  constexpr int n = 200;
  PointProblem problem{.basis = std::vector<double>(n, 1.0), .weights = std::vector<double>(n, 1.0)};
  for (int j = 0; j < n; ++j) {
    const double x = j / (n - 1.0);
    for (int i = 0; i < n; ++i) problem.gram.push_back(std::pow(std::abs(i - j) / (n - 1.0), 3) / 12);
    problem.basis.push_back(x);
    problem.values.push_back(std::sin(2 * std::numbers::pi * x) +
                             amplitude * std::sin(40 * std::numbers::pi * x) +
                             0.3 * std::sin((j + 1.0) * (j + 1.0)));
  }
  return problem;
}

}  // namespace lamina::testing
