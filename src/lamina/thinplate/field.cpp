#include "lamina/thinplate/field.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/backend.hpp"
#include "lamina/core/blocks.hpp"
#include "lamina/core/runs.hpp"
#include "lamina/thinplate/green.hpp"
#include "lamina/thinplate/interactions.hpp"

namespace lamina {
namespace {

TreeOptions options_to_match(const ClusterTree& tree) {
  double radii = 0;
  for (const std::int32_t leaf : tree.leaves) radii += tree.clusters[leaf].radius;
  const auto leaves = static_cast<double>(tree.leaves.size());
  // Sources that are single points have no size, but their spacing serves as one.
  return {.leaf_nodes = 32,
          .leaf_radius = radii > 0 ? 1.5 * radii / leaves : 4 * tree.clusters[0].radius / std::sqrt(leaves),
          .ring = tree.ring};
}

}  // namespace

Field::Field(const Context& context, const DeviceTree& sources, int order,
             std::span<const double> coefficients)
    : context_(context),
      sources_(&sources),
      constant_(green_constant(2, order)),
      tables_(context, order, sources.host()),
      target_options_(options_to_match(sources.host())),
      view_(sources.view()) {
  const kernels::Backend& backend = context.backend();
  if (coefficients.empty()) {
    coefficients_ = {backend.memory(), std::vector<double>(sources.host().roots.size(), 1.0)};
  } else {
    coefficients_ = {backend.memory(), coefficients};
    const Index count = sources.host().nodes();
    charges_ = {backend.memory(), count + kernels::most_lanes};
    add_scaled(context, kernels::packed_view(coefficients_.data(), coefficients_.size()),
               kernels::packed_view(charges_.data(), count),
               {.scales = view_.charges, .index = sources.owners()});
    view_.charges = charges_.data();
  }
  moments_ = {backend.memory(), std::ssize(sources.host().clusters) * kernels::expansion_size(order - 1)};
  sources.find_moments(tables_, kernels::packed_view(view_.charges, sources.host().nodes()),
                       kernels::packed_view(moments_.data(), moments_.size()));
}

LargeVector<double> Field::at_nodes(const Functionals& targets) const {
  if (targets.size() == 0) return {};
  return at_nodes(DeviceTree(context_, targets, target_options()));
}

LargeVector<double> Field::at_nodes(const DeviceTree& targets, std::optional<Index> source) const {
  return at_nodes(targets,
                  list_field_sources(context_, targets.host().clusters, sources_->host().clusters,
                                     {source ? sources_->host().roots[*source] : 0}, tables_.degree()));
}

void Field::add_far(const ClusterTree& targets, const More& more, double* locals) const {
  std::vector<Index> reached;
  std::vector<kernels::Cluster> discs;
  std::vector<kernels::ListView::Range> ranges;
  for (Index id = 0; id < std::ssize(targets.clusters); ++id) {
    if (more.far->ranges[id].begin == more.far->ranges[id].end) continue;
    reached.push_back(id);
    discs.push_back(targets.clusters[id]);
    ranges.push_back(more.far->ranges[id]);
  }
  if (reached.empty()) return;
  const kernels::MemoryHandle memory = context_.backend().memory();
  const Index size = kernels::expansion_size(tables_.degree());
  const kernels::Mirror<kernels::Cluster> device_discs(memory, discs);
  const kernels::Mirror<kernels::ListView::Range> device_ranges(memory, ranges);
  const kernels::Mirror<std::int32_t> sources(memory, more.far->sources);
  kernels::DeviceArray<double> found(memory, std::ssize(reached) * size);
  context_.backend().launch({kernels::FarField{tables_.degree(),
                                               tables_.series(),
                                               device_discs.data(),
                                               more.moments,
                                               {device_ranges.data(), sources.data()},
                                               found.data()}},
                            std::ssize(reached));
  found = std::move(found).moved_to(kernels::host_memory());
  for_each_index(context_, std::ssize(reached), [&](Index k) {
    double* sums = locals + reached[k] * size;
    std::transform(sums, sums + size, found.data() + k * size, sums, std::plus());
  });
}

void Field::add_near(const DeviceTree& targets, const SourceLists& near, double* sums) const {
  if (near.sources.empty()) return;
  const MirroredLists lists(context_.backend().memory(), near);
  context_.backend().launch({kernels::NearField{tables_.degree(), tables_.lattices(), targets.view(), view_,
                                                coefficients_.data(), targets.leaves(), lists.view(), sums}},
                            std::ssize(targets.host().leaves));
}

LargeVector<double> Field::at_nodes(const DeviceTree& targets, const FieldLists& lists,
                                    std::span<const More> more) const {
  const kernels::Backend& backend = context_.backend();
  const kernels::MemoryHandle memory = backend.memory();
  const ClusterTree& tree = targets.host();
  const kernels::TreeView places = targets.view();
  const int degree = tables_.degree();
  const MirroredLists far(memory, lists.far);

  kernels::DeviceArray<double> locals(memory, std::ssize(tree.clusters) * kernels::expansion_size(degree));
  kernels::DeviceArray<double> sums(memory, tree.nodes() + kernels::most_lanes);
  backend.launch(
      {kernels::FarField{degree, tables_.series(), places.clusters, moments(), far.view(), locals.data()}},
      std::ssize(tree.clusters));
  if (!more.empty()) {
    locals = std::move(locals).moved_to(kernels::host_memory());
    for (const More& sources : more) add_far(tree, sources, locals.data());
    locals = std::move(locals).moved_to(memory);
  }
  targets.find_values(tables_, kernels::packed_view(locals.data(), locals.size()),
                      kernels::packed_view(sums.data(), tree.nodes()));
  add_near(targets, lists.near, sums.data());
  for (const More& sources : more) {
    if (sources.field != nullptr) sources.field->add_near(targets, *sources.near, sums.data());
  }

  sums = std::move(sums).moved_to(kernels::host_memory());
  LargeVector<double> values(tree.nodes());
  for_each_index(context_, tree.nodes(),
                 [&](Index j) { values[tree.origins[j]] = constant_ * sums.data()[j]; });
  return values;
}

}  // namespace lamina
