#pragma once

#include "kernels/dense_algebra.hpp"
#include "kernels/device_array.hpp"
#include "kernels/kernel.hpp"
#include "lamina/thinplate/cluster_tree.hpp"

namespace lamina {

/// The constants of the planar Green's function of one order, from 1 to 4, in the back end's memory.
class GreenTables {
 public:
  /// With a table for each lattice level of `tree`.
  GreenTables(const Context& context, int order, const ClusterTree& tree);

  /// k in r^(2k) log r.
  [[nodiscard]] int degree() const { return degree_; }
  [[nodiscard]] const kernels::Series* series() const { return series_.data(); }
  [[nodiscard]] const double* lattices() const { return lattices_.data(); }

 private:
  int degree_;
  kernels::DeviceArray<kernels::Series> series_;
  kernels::DeviceArray<double> lattices_;
};

/// A tree's clusters and its parents by depth, in the back end's memory, with the passes that go depth by
/// depth. A view has the expansions of all clusters in each column.
struct TreeDepths {
  const kernels::Cluster* clusters;
  const std::int32_t* parents;
  /// On the host.
  std::span<const Index> starts;

  /// Sets the moments of every parent from those of the leaves.
  void merge_up(const kernels::Backend& backend, const GreenTables& tables,
                kernels::MatrixView moments) const;
  /// Adds each cluster's local expansion to those of all its descendants.
  void shift_down(const kernels::Backend& backend, const GreenTables& tables,
                  kernels::MatrixView locals) const;
};

/// A ClusterTree, and its arrays where kernels can read them.
class DeviceTree {
 public:
  DeviceTree(const Context& context, const Functionals& functionals, const TreeOptions& options = {});

  [[nodiscard]] const ClusterTree& host() const { return host_; }
  /// With the nodes' weights for charges.
  [[nodiscard]] kernels::TreeView view() const;
  [[nodiscard]] const std::int32_t* roots() const { return roots_.data(); }
  [[nodiscard]] const std::int32_t* leaves() const { return leaves_.data(); }
  [[nodiscard]] const std::int32_t* owners() const { return owners_.data(); }

  /// The moments of every cluster, for each column of charges.
  void find_moments(const GreenTables& tables, kernels::ConstMatrixView charges,
                    kernels::MatrixView moments) const;
  /// The values at the nodes of each column of local expansions, which it adds to their descendants'.
  void find_values(const GreenTables& tables, kernels::MatrixView locals, kernels::MatrixView values) const;
  [[nodiscard]] TreeDepths depths() const { return {clusters_.data(), parents_.data(), host_.depth_starts}; }

 private:
  Context context_;
  ClusterTree host_;
  kernels::Mirror<kernels::Cluster> clusters_;
  kernels::Mirror<kernels::Patch> patches_;
  kernels::Mirror<double> x_, y_, weights_, patch_weights_;
  kernels::Mirror<std::int32_t> roots_, leaves_, parents_, owners_;
};

}  // namespace lamina
