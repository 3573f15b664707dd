#pragma once

#include <span>
#include <vector>

#include "lamina/core/blocks.hpp"
#include "lamina/thinplate/divided/forest.hpp"
#include "lamina/thinplate/spline_space.hpp"

namespace lamina {

/// The part of K between functionals whose groups are far apart. It keeps each functional's moments about the
/// centre of its group, so a product shifts no expansion within a group. The space must outlive it.
class GroupExpansions {
 public:
  /// `field` is that of the space, for coefficients of 1. `far` leads from the space's forest to its own
  /// tree.
  GroupExpansions(const SplineSpace& space, const Field& field, SourceLists far);

  /// Both of its vectors go by position in this rank's tree. It is collective where ranks divide the nodes.
  [[nodiscard]] DeviceMap product(Index vectors) const;

 private:
  void centre_moments(const Field& field);
  void multiply(kernels::ConstMatrixView from, kernels::MatrixView moments, kernels::MatrixView locals,
                kernels::MatrixView to) const;

  Context context_;
  const GroupTree& tree_;
  GreenTables tables_;
  double constant_;
  /// Of an expansion.
  Index size_;
  kernels::DeviceArray<double> moments_;
  RemoteMoments remote_;
  /// The tree's, and then those of other ranks.
  kernels::DeviceArray<kernels::Cluster> clusters_;
  kernels::DeviceArray<std::int32_t> parents_;
  kernels::DeviceArray<std::int32_t> leaves_;
  kernels::DeviceArray<kernels::ListView::Range> far_ranges_;
  kernels::DeviceArray<std::int32_t> far_sources_;
};

}  // namespace lamina
