#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <random>
#include <span>
#include <vector>

#include "lamina/core/index.hpp"

namespace lamina::testing {

/// The same numbers with every standard library.
inline std::vector<double> uniform_numbers(unsigned seed, Index count, double low = 0, double high = 1) {
  std::mt19937_64 engine(seed);
  std::vector<double> numbers(count);
  for (double& number : numbers)
    number = low + (high - low) * std::ldexp(static_cast<double>(engine() >> 11U), -53);
  return numbers;
}

/// Infinite if the sizes differ or a number is NaN.
inline double largest_difference(std::span<const double> a, std::span<const double> b) {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  if (a.size() != b.size()) return infinity;
  double largest = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    const double difference = std::abs(a[i] - b[i]);
    largest = std::isnan(difference) ? infinity : std::max(largest, difference);
  }
  return largest;
}

/// The largest difference, over the largest magnitude that was expected.
inline double relative_difference(std::span<const double> found, std::span<const double> expected) {
  return largest_difference(found, expected) /
         largest_difference(expected, std::vector<double>(expected.size()));
}

}  // namespace lamina::testing
