#pragma once

#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "lamina/thinplate/spline_space.hpp"

namespace lamina {

/// K without its n^2 entries, in time and memory in proportion to n.
class GramOperator {
 public:
  virtual ~GramOperator() = default;

  [[nodiscard]] virtual std::vector<double> times(std::span<const double> coefficients) const = 0;
  [[nodiscard]] virtual std::vector<double> entries(std::span<const std::pair<Index, Index>> pairs) const = 0;
};

/// The space must have expansions, and outlive the result.
[[nodiscard]] std::unique_ptr<const GramOperator> make_point_operator(const SplineSpace& space);
/// For any functionals. A product does not touch their nodes: near functionals meet through a sparse matrix,
/// and the others through their moments.
[[nodiscard]] std::unique_ptr<const GramOperator> make_region_operator(const SplineSpace& space);

}  // namespace lamina
