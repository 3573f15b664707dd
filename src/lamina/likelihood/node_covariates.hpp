#pragma once

#include <string>
#include <vector>

#include "lamina/core/large_vector.hpp"

namespace lamina {

/// What is known of the ground that each node of some region means stands for. Every column has a finite
/// number for each node.
struct NodeCovariates {
  /// Terms that enter the log rate linearly, in their own units.
  std::vector<std::string> names;
  std::vector<LargeVector<float>> columns;
  /// Kinds of ground, such as land cover, and the share that each has of a node's weight. A node's shares sum
  /// to 1, unless its weight is 0.
  std::vector<std::string> classes;
  std::vector<LargeVector<float>> shares;
};

}  // namespace lamina
