#pragma once

#include <optional>
#include <span>

#include "kernels/device_array.hpp"
#include "lamina/thinplate/device_tree.hpp"

namespace lamina {

struct FieldLists;
struct SourceLists;

/// The sum of c_i L_i E_m over the functionals of a tree, for orders 1 to 4, ready to be evaluated anywhere
/// by the fast multipole method. Errors are about 1e-16 of the sum of |c_i|. The tree must outlive it.
/// At order 1, it and the trees of targets must have TreeOptions::ring.
class Field {
 public:
  /// No coefficients stand for ones.
  Field(const Context& context, const DeviceTree& sources, int order,
        std::span<const double> coefficients = {});

  /// Its value at each node of `targets`, which are in the sources' frame, in the order of those nodes.
  [[nodiscard]] LargeVector<double> at_nodes(const Functionals& targets) const;
  /// The same; or the part that is due to one functional, which must have a subtree of its own.
  [[nodiscard]] LargeVector<double> at_nodes(const DeviceTree& targets,
                                             std::optional<Index> source = {}) const;
  /// Further sources of the same order, which reach few of the targets' clusters directly: by their moments,
  /// and if there is a `field`, by its nodes.
  struct More {
    kernels::MomentView moments;
    const SourceLists* far;
    const Field* field = nullptr;
    const SourceLists* near = nullptr;
  };
  /// With lists from the sources' tree to that of the targets, which any coefficients can share.
  [[nodiscard]] LargeVector<double> at_nodes(const DeviceTree& targets, const FieldLists& lists,
                                             std::span<const More> more = {}) const;

  /// How to divide scattered targets so that their leaves are no larger than the sources'.
  [[nodiscard]] const TreeOptions& target_options() const { return target_options_; }

  /// For kernels, which leave out the constant of the Green's function.
  [[nodiscard]] const DeviceTree& tree() const { return *sources_; }
  [[nodiscard]] const GreenTables& tables() const { return tables_; }
  [[nodiscard]] const kernels::TreeView& nodes() const { return view_; }
  [[nodiscard]] kernels::MomentView moments() const { return {view_.clusters, moments_.data()}; }
  [[nodiscard]] double constant() const { return constant_; }

 private:
  /// To the targets' local expansions, which are on the host.
  void add_far(const ClusterTree& targets, const More& more, double* locals) const;
  void add_near(const DeviceTree& targets, const SourceLists& near, double* sums) const;

  Context context_;
  const DeviceTree* sources_;
  double constant_;
  GreenTables tables_;
  TreeOptions target_options_;
  kernels::DeviceArray<double> coefficients_;
  kernels::DeviceArray<double> charges_;
  kernels::DeviceArray<double> moments_;
  kernels::TreeView view_;
};

}  // namespace lamina
