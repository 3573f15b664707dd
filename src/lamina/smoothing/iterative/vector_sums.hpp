#pragma once

#include <cmath>
#include <functional>
#include <numeric>
#include <span>

namespace lamina {

[[nodiscard]] inline double scalar_product(std::span<const double> a, std::span<const double> b) {
  return std::transform_reduce(a.begin(), a.end(), b.begin(), 0.0);
}

/// The root of sum w r^2, for the residuals r = shift c / w of a solution with these coefficients c.
[[nodiscard]] inline double residual_norm_of(std::span<const double> coefficients,
                                             std::span<const double> weights, double shift) {
  return shift *
         std::sqrt(std::transform_reduce(coefficients.begin(), coefficients.end(), weights.begin(), 0.0,
                                         std::plus(), [](double c, double w) { return c * c / w; }));
}

}  // namespace lamina
