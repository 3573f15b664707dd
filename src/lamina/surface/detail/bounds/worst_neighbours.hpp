#pragma once

#include <span>
#include <vector>

#include "lamina/core/index.hpp"

namespace lamina {

struct Violation {
  Index key;
  double shortfall;
  std::span<const double> place;
  /// How often the spacing is halved around it.
  int level;
  /// What it adds to the volume beyond the bounds.
  double volume;
};

/// The violations that are worse than all others within about `spacing` of them, or all if that is 0. Every
/// other one drains to such a local worst; the smallest of those hollows are left out, up to a volume of
/// `spare` in all. With a `breadth` above 1, each hollow gives up to that many of its deep violations, spread
/// out.
[[nodiscard]] std::vector<Violation> worst_among_neighbours(std::span<const Violation> violations,
                                                            double spacing, double spare, Index breadth = 1);

}  // namespace lamina
