#pragma once

#include <optional>
#include <span>

#include "lamina/thinplate/divided/forest.hpp"
#include "lamina/thinplate/field.hpp"

namespace lamina {

/// What the functionals of other ranks add at some targets of this one. It keeps the nodes of the groups that
/// are too near for expansions, and fetches the moments of the rest. Its calls are collective, and each rank
/// has targets of its own, or none.
class RemoteSources {
 public:
  /// `forest` is that of a tree over the `held` functionals. It and `targets`, which may be null, must
  /// outlive this.
  RemoteSources(Context context, const Functionals& held, double ring, const Forest& forest,
                const DeviceTree* targets, int order);

  /// The whole sum at the targets' nodes. `own` is the field of the `coefficients` on the forest's own tree,
  /// and `lists` lead from there to the targets.
  [[nodiscard]] LargeVector<double> at_nodes(const Field& own, std::span<const double> coefficients,
                                             const FieldLists& lists) const;

 private:
  [[nodiscard]] std::vector<Index> list_far_groups();

  Context context_;
  const Forest& forest_;
  const DeviceTree* targets_;
  int order_;
  /// Both go through expansions.
  FieldLists far_;
  std::optional<RemoteMoments> moments_;
  std::optional<DeviceTree> guests_;
  FieldLists guest_lists_;
};

}  // namespace lamina
