#pragma once

#include "lamina/core/index.hpp"
#include "lamina/core/large_vector.hpp"

namespace lamina {

/// One column of counts, shared out among the nodes of a plan's regions.
struct Split {
  /// For each node. Those of a region sum to its count.
  LargeVector<double> amounts;
  /// As CountFit::roughness, which sets the width of intervals.
  double roughness = 0;
  /// The amount that counts as one person.
  double unit = 1;
};

/// How a split did on counts whose true parts are known: those of neighbouring regions, merged and split
/// again.
struct SplitCheck {
  Index groups = 0;
  /// The share of the total that went to the wrong region, and the same for an even spread by area.
  double misplaced = 0;
  double even = 0;
};

}  // namespace lamina
