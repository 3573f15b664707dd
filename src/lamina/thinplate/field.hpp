#pragma once

#include <span>

#include "kernels/device_array.hpp"
#include "lamina/thinplate/device_tree.hpp"

namespace lamina {

/// The sum of c_i L_i E_m over the functionals of a tree, for orders 2 to 4, ready to be evaluated anywhere
/// by the fast multipole method. Errors are about 1e-16 of the sum of |c_i|. The tree must outlive it.
class Field {
 public:
  Field(const Context& context, const DeviceTree& sources, int order, std::span<const double> coefficients);

  /// Its value at each node of `targets`, which are in the sources' frame, in the order of those nodes.
  [[nodiscard]] LargeVector<double> at_nodes(const Functionals& targets) const;
  [[nodiscard]] LargeVector<double> at_nodes(const DeviceTree& targets) const;

  /// How to divide scattered targets so that their leaves are no larger than the sources'.
  [[nodiscard]] TreeOptions target_options() const;

 private:
  Context context_;
  const DeviceTree* sources_;
  GreenTables tables_;
  kernels::DeviceArray<double> coefficients_;
  kernels::DeviceArray<double> charges_;
  kernels::DeviceArray<double> moments_;
  kernels::TreeView view_;
};

}  // namespace lamina
