#pragma once

#include <span>
#include <vector>

#include "lamina/thinplate/interactions.hpp"

namespace lamina {

/// The top of a tree, with functionals in the place of nodes. Each leaf is a small group of them. Unless they
/// were kept apart, they must be points.
struct GroupTree {
  explicit GroupTree(const ClusterTree& tree);

  std::vector<kernels::Cluster> clusters;
  /// The number that each has in the whole tree.
  std::vector<std::int32_t> origins;
  /// The functional at each position, and its leaf.
  std::vector<Index> order;
  std::vector<std::int32_t> leaves;
  std::vector<std::int32_t> parents;
  std::vector<Index> depth_starts;
};

/// The GroupTree of each rank that divides the nodes, one after another; elsewhere, just this one's. It is
/// all that a rank needs to tell which moments and nodes it lacks, and takes about 30 bytes for each
/// functional.
struct Forest {
  /// Collective.
  Forest(const Context& context, const ClusterTree& tree);

  [[nodiscard]] bool is_own(std::int32_t cluster) const {
    return cluster >= own_root && cluster < own_root + std::ssize(own.clusters);
  }

  GroupTree own;
  /// Their children and positions count through the whole forest.
  std::vector<kernels::Cluster> clusters;
  std::vector<std::int32_t> roots;
  std::int32_t own_root = 0;
  /// The functional at each position, and the position of each functional or -1.
  std::vector<Index> order;
  std::vector<Index> positions;
};

/// The clusters of other ranks whose moments this one needs again and again. Its calls are collective.
class RemoteMoments {
 public:
  /// Takes the clusters of the forest that `lists` name, and renumbers them there: this rank's as in its own
  /// tree, and the others from `first` on, in the order of discs().
  RemoteMoments(Context context, const Forest& forest, std::span<SourceLists* const> lists, Index first);

  [[nodiscard]] const std::vector<kernels::Cluster>& discs() const { return discs_; }

  /// Their moments, of `size` numbers each, in return for this rank's `moments` in the back end's memory.
  /// `places` says where each cluster of its GroupTree is among those, unless they are in order.
  [[nodiscard]] std::vector<double> fetch(const double* moments, Index size,
                                          std::span<const std::int32_t> places) const;

 private:
  Context context_;
  std::vector<kernels::Cluster> discs_;
  /// For each rank, the clusters that it needs of this one.
  std::vector<std::vector<double>> asked_;
};

}  // namespace lamina
