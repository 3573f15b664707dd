#pragma once

#include <algorithm>
#include <limits>
#include <span>
#include <vector>

#include "lamina/thinplate/cluster_tree.hpp"

// The lower part of a ClusterTree, which divides nodes.
namespace lamina::detail {

/// A bounding box that grows from nothing.
struct Bounds {
  double left = std::numeric_limits<double>::infinity();
  double bottom = left;
  double right = -left;
  double top = -left;

  void include(double x, double y) { include({x, y, x, y}); }
  void include(const Bounds& other) {
    left = std::min(left, other.left);
    bottom = std::min(bottom, other.bottom);
    right = std::max(right, other.right);
    top = std::max(top, other.top);
  }
  [[nodiscard]] Point middle() const { return {(left + right) / 2, (bottom + top) / 2}; }
  [[nodiscard]] double half_diagonal() const;
};

struct BoundedCluster {
  kernels::Cluster cluster;
  Bounds bounds;
};

/// The parent of two clusters whose nodes follow each other, and which stand at `child` and after it.
[[nodiscard]] BoundedCluster join(const BoundedCluster& first, const BoundedCluster& second, Index child);

/// Reorders two or more items, which have an x and a y, into the two halves of the longer side of their
/// bounds. Returns the size of the first half; neither is empty.
template <class Item>
Index halve(std::span<Item> items, const Bounds& bounds) {
  const Point middle = bounds.middle();
  const auto second =
      bounds.right - bounds.left >= bounds.top - bounds.bottom
          ? std::partition(items.begin(), items.end(), [&](const Item& i) { return i.x < middle.x; })
          : std::partition(items.begin(), items.end(), [&](const Item& i) { return i.y < middle.y; });
  return second == items.begin() || second == items.end() ? std::ssize(items) / 2 : second - items.begin();
}

template <class Item>
Bounds bounds_of(std::span<Item> items) {
  Bounds bounds;
  for (const Item& item : items) bounds.include(item.x, item.y);
  return bounds;
}

/// Builds subtrees one after another on one thread. It writes their nodes into the tree, whose node arrays
/// must have their size, and gathers their clusters and patches here, numbered from 0.
class SubtreeBuilder {
 public:
  SubtreeBuilder(const Functionals& functionals, const TreeOptions& options, ClusterTree& tree)
      : functionals_(functionals), options_(options), tree_(tree) {}

  /// Lays out the nodes of one lattice functional, or of any scattered ones, from position `first` on.
  /// The root that it returns is not among `clusters`.
  BoundedCluster build(std::span<const std::int32_t> members, Index first);

  std::vector<kernels::Cluster> clusters;
  std::vector<kernels::Patch> patches;

 private:
  /// Consecutive nodes of one functional: one scattered node at (x, y), or those in the patch numbered so.
  struct Piece {
    double x;
    double y;
    std::int32_t origin;
    std::int32_t count;
    std::int32_t owner;
  };

  void cut_into_patches(std::int32_t functional);
  BoundedCluster divide(std::span<Piece> pieces, bool on_lattice);
  BoundedCluster make_leaf(std::span<const Piece> pieces, bool on_lattice);

  const Functionals& functionals_;
  const TreeOptions& options_;
  ClusterTree& tree_;
  std::vector<Piece> pieces_;
  Index next_node_ = 0;
};

}  // namespace lamina::detail
