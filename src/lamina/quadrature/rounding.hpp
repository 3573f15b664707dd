#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "lamina/quadrature/region.hpp"

namespace lamina::detail {

/// How far a few roundings may move a coordinate that lies between `low` and `high`.
[[nodiscard]] inline double rounding_error(double low, double high) {
  return 4 * std::numeric_limits<double>::epsilon() * std::max(std::abs(low), std::abs(high));
}

[[nodiscard]] inline double rounding_error(const Box& box) {
  return std::max(rounding_error(box.left, box.right), rounding_error(box.bottom, box.top));
}

/// The side of the smallest cell whose centre the coordinates of `box` can still place well.
[[nodiscard]] inline double smallest_cell(const Box& box) {
  return 256 * rounding_error(box);
}

}  // namespace lamina::detail
