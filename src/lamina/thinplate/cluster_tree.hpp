#pragma once

#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "kernels/clusters.hpp"
#include "lamina/core/context.hpp"
#include "lamina/core/large_vector.hpp"
#include "lamina/quadrature/functionals.hpp"

namespace lamina {

struct TreeOptions {
  /// Gives each functional a subtree of its own, as a Gram matrix needs. Lattice functionals always have one.
  bool keep_apart = false;
  /// A leaf of scattered nodes has at most this many (up to patch_slots), within about this radius.
  int leaf_nodes = 16;
  double leaf_radius = std::numeric_limits<double>::infinity();
  /// At order 1, the radius of a node of level 0 or a scattered one. No disc is smaller than its nodes, so
  /// those of separated discs are further apart than their radii.
  double ring = 0;
};

/// A binary tree of discs over the nodes of functionals in the plane, as flat arrays on the host. Its upper
/// part divides the functionals, and its lower part their nodes. The root is cluster 0.
struct ClusterTree {
  /// The functionals must be in a Frame, and some must have nodes. Takes time in proportion to N log N for
  /// scattered nodes, and nearly to N on a lattice.
  ClusterTree(const Context& context, const Functionals& functionals, const TreeOptions& options = {});

  [[nodiscard]] Index nodes() const { return clusters[0].count; }

  LargeVector<kernels::Cluster> clusters;
  /// For each functional, the cluster of just its nodes, or -1.
  std::vector<std::int32_t> roots;
  std::vector<std::int32_t> leaves;
  /// The other clusters by depth, and where each depth begins among them.
  std::vector<std::int32_t> parents;
  std::vector<Index> depth_starts;

  /// For each node in the tree's order, with most_lanes zeros after them.
  LargeVector<double> x;
  LargeVector<double> y;
  LargeVector<double> weights;
  /// Its functional, and its position among the nodes that were given.
  LargeVector<std::int32_t> owners;
  LargeVector<std::int32_t> origins;

  LargeVector<kernels::Patch> patches;
  LargeVector<double> patch_weights;
  /// The spacing of level 0, and one more than the finest level in use.
  double cell = 0;
  int levels = 0;
  /// As in TreeOptions.
  double ring = 0;
  bool kept_apart = false;
};

/// As ClusterTree::parents and depth_starts, for any tree whose root is cluster 0.
void list_parents_by_depth(std::span<const kernels::Cluster> clusters, std::vector<std::int32_t>& parents,
                           std::vector<Index>& depth_starts);

}  // namespace lamina
