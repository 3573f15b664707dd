#pragma once

#include <cmath>
#include <numbers>
#include <vector>

#include "lamina/quadrature/functionals.hpp"
#include "tests/support/numbers.hpp"

namespace lamina::testing {

/// The example of Villalobos and Wahba (1985), section 4. Label 1 is a standard normal, and label 0 an even
/// mixture of unit normals at (1.5, -2.5) and (1.5, 2.5).
struct TwoPopulations {
  TwoPopulations(unsigned seed, Index each) {
    const std::vector<double> numbers = uniform_numbers(seed, 6 * each);
    std::vector<double> coordinates;
    for (Index i = 0; i < 2 * each; ++i) {
      const double radius = std::sqrt(-2 * std::log(1 - numbers[3 * i]));
      const double angle = 2 * std::numbers::pi * numbers[3 * i + 1];
      const Point mean = i < each ? Point{} : Point{1.5, numbers[3 * i + 2] < 0.5 ? -2.5 : 2.5};
      coordinates.insert(coordinates.end(),
                         {mean.x + radius * std::cos(angle), mean.y + radius * std::sin(angle)});
      labels.push_back(i < each ? 1 : 0);
    }
    sites = point_values(coordinates, 2);
  }

  /// Of label 1, at even priors.
  static double probability(std::span<const double> p) {
    const auto normal = [&](double x, double y) {
      return std::exp(-(std::pow(p[0] - x, 2) + std::pow(p[1] - y, 2)) / 2);
    };
    return normal(0, 0) / (normal(0, 0) + (normal(1.5, -2.5) + normal(1.5, 2.5)) / 2);
  }

  Functionals sites;
  std::vector<double> labels;
};

}  // namespace lamina::testing
