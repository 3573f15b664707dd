#include "lamina/thinplate/divided/remote_sources.hpp"

#include <array>

#include "kernels/backend.hpp"
#include "lamina/quadrature/held.hpp"

namespace lamina {

RemoteSources::RemoteSources(Context context, const Functionals& held, double ring, const Forest& forest,
                             const DeviceTree* targets, int order)
    : context_(std::move(context)), forest_(forest), targets_(targets), order_(order) {
  const Functionals guests =
      fetch_nodes(context_, held, targets == nullptr ? std::vector<Index>() : list_far_groups());
  moments_.emplace(context_, forest, std::array{&far_.far, &far_.near}, 0);
  if (targets == nullptr || guests.nodes() == 0) return;
  guests_.emplace(context_, guests, TreeOptions{.leaf_nodes = 32, .ring = ring});
  guest_lists_ =
      list_field_sources(context_, targets->host().clusters, guests_->host().clusters, {0}, order - 1);
}

// A first walk finds the groups that are near some target, whose members it returns. The second leaves those
// out, and so starts below all their ancestors. What it finds near was far from the disc of such an ancestor,
// which a child's disc overhangs only a little.
std::vector<Index> RemoteSources::list_far_groups() {
  std::vector<kernels::Cluster> discs = forest_.clusters;
  // Even the smallest groups are to meet through expansions if they can.
  for (kernels::Cluster& disc : discs) disc.count = kernels::patch_slots;
  std::vector<std::int32_t> roots = forest_.roots;
  std::erase(roots, forest_.own_root);
  const auto& targets = targets_->host().clusters;
  std::vector<bool> near(discs.size());
  far_ = list_field_sources(context_, targets, discs, roots, order_ - 1);
  for (const std::int32_t id : far_.near.sources) near[id] = true;

  std::vector<Index> members;
  for (Index id = std::ssize(discs) - 1; id >= 0; --id) {
    const kernels::Cluster& group = forest_.clusters[id];
    if (near[id])
      members.insert(members.end(), &forest_.order[group.first], &forest_.order[group.first] + group.count);
    if (group.child < 0 || !(near[group.child] || near[group.child + 1])) continue;
    near[id] = true;
    roots.insert(roots.end(), {group.child, group.child + 1});
  }
  std::erase_if(roots, [&](std::int32_t id) { return near[id]; });
  far_ = list_field_sources(context_, targets, discs, std::move(roots), order_ - 1);
  return members;
}

LargeVector<double> RemoteSources::at_nodes(const Field& own, std::span<const double> coefficients,
                                            const FieldLists& lists) const {
  const std::vector<double> fetched =
      moments_->fetch(own.moments().moments, kernels::expansion_size(order_ - 1), forest_.own.origins);
  if (targets_ == nullptr) return {};
  const kernels::Mirror<double> moments(context_.backend().memory(), fetched);
  const kernels::Mirror<kernels::Cluster> discs(context_.backend().memory(), moments_->discs());
  const kernels::MomentView remote{discs.data(), moments.data()};
  std::vector<Field::More> more{{remote, &far_.far}, {remote, &far_.near}};
  std::optional<Field> guests;
  if (guests_) {
    guests.emplace(context_, *guests_, order_, coefficients);
    more.push_back({guests->moments(), &guest_lists_.far, &*guests, &guest_lists_.near});
  }
  return own.at_nodes(*targets_, lists, more);
}

}  // namespace lamina
