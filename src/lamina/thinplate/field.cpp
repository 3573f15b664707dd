#include "lamina/thinplate/field.hpp"

#include <algorithm>

#include "kernels/backend.hpp"
#include "lamina/thinplate/green.hpp"
#include "lamina/thinplate/interactions.hpp"

namespace lamina {
namespace {

class MirroredLists {
 public:
  MirroredLists(const kernels::MemoryHandle& memory, const SourceLists& lists)
      : ranges_(memory, lists.ranges), sources_(memory, lists.sources) {}

  [[nodiscard]] kernels::ListView view() const { return {ranges_.data(), sources_.data()}; }

 private:
  kernels::Mirror<kernels::ListView::Range> ranges_;
  kernels::Mirror<std::int32_t> sources_;
};

}  // namespace

Field::Field(const Context& context, const DeviceTree& sources, int order,
             std::span<const double> coefficients)
    : context_(context), sources_(&sources), tables_(context, order, sources.host()), view_(sources.view()) {
  const kernels::Backend& backend = context.backend();
  const double constant = green_constant(2, order);
  std::vector<double> scaled(coefficients.begin(), coefficients.end());
  for (double& coefficient : scaled) coefficient *= constant;
  coefficients_ = {backend.memory(), scaled};
  const Index nodes = sources.host().nodes();
  charges_ = {backend.memory(), nodes + kernels::most_lanes};
  backend.launch(
      {kernels::Charges{nodes, view_.charges, sources.owners(), coefficients_.data(), charges_.data()}},
      (nodes + kernels::Charges::block - 1) / kernels::Charges::block);
  view_.charges = charges_.data();
  moments_ = sources.moments(tables_, view_);
}

TreeOptions Field::target_options() const {
  const ClusterTree& tree = sources_->host();
  double radii = 0;
  for (const std::int32_t leaf : tree.leaves) radii += tree.clusters[leaf].radius;
  const auto leaves = static_cast<double>(tree.leaves.size());
  return {.leaf_nodes = 32, .leaf_radius = std::max(1.5 * radii, tree.clusters[0].radius) / leaves};
}

LargeVector<double> Field::at_nodes(const Functionals& targets) const {
  if (targets.size() == 0) return {};
  return at_nodes(DeviceTree(context_, targets, target_options()));
}

LargeVector<double> Field::at_nodes(const DeviceTree& targets) const {
  const kernels::Backend& backend = context_.backend();
  const kernels::MemoryHandle memory = backend.memory();
  const ClusterTree& tree = targets.host();
  const kernels::TreeView nodes = targets.view();
  const int degree = tables_.degree();
  const FieldLists lists = list_field_sources(context_, tree, sources_->host());
  const MirroredLists far(memory, lists.far);
  const MirroredLists near(memory, lists.near);

  kernels::DeviceArray<double> locals(memory, std::ssize(tree.clusters) * kernels::expansion_size(degree));
  kernels::DeviceArray<double> sums(memory, tree.nodes() + kernels::most_lanes);
  backend.launch({kernels::FarField{degree,
                                    tables_.series(),
                                    nodes.clusters,
                                    {view_.clusters, moments_.data()},
                                    far.view(),
                                    locals.data()}},
                 std::ssize(tree.clusters));
  targets.shift_down(tables_, locals.data());
  backend.launch(
      {kernels::LeafValues{degree, tables_.series(), nodes, targets.leaves(), locals.data(), sums.data()}},
      std::ssize(tree.leaves));
  backend.launch({kernels::NearField{degree, tables_.lattices(), nodes, view_, coefficients_.data(),
                                     targets.leaves(), near.view(), sums.data()}},
                 std::ssize(tree.leaves));

  sums = std::move(sums).moved_to(kernels::host_memory());
  LargeVector<double> values(tree.nodes());
  constexpr Index block = 32'768;
  context_.parallel_for((tree.nodes() + block - 1) / block, [&](Index part) {
    for (Index j = part * block; j < std::min(tree.nodes(), (part + 1) * block); ++j) {
      values[tree.origins[j]] = sums.data()[j];
    }
  });
  return values;
}

}  // namespace lamina
