#include "lamina/thinplate/cluster_tree.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "lamina/core/error.hpp"
#include "lamina/core/limits.hpp"
#include "lamina/core/runs.hpp"
#include "lamina/thinplate/subtree.hpp"

namespace lamina {
namespace {

using detail::BoundedCluster;

/// A thread builds subtrees of about this many nodes at a time.
constexpr Index nodes_per_run = 8192;

/// The upper part of the tree. Each of its leaves is a group of functionals that gets a subtree.
class UpperTree {
 public:
  UpperTree(const Functionals& functionals, bool keep_apart)
      : functionals_(functionals), keep_apart_(keep_apart) {
    std::vector<Site> sites;
    for (Index i = 0; i < functionals.size(); ++i) {
      if (!functionals.holds(i)) continue;
      // Near enough to the middle for sorting, without a pass over all the nodes.
      const Index last = functionals.starts[i + 1] - 1 - functionals.starts[i];
      const Index samples = std::min<Index>(last, 16);
      detail::Bounds bounds;
      for (Index sample = 0; sample <= samples; ++sample) {
        const auto node =
            functionals.node(functionals.starts[i] + last * sample / std::max<Index>(samples, 1));
        bounds.include(node[0], node[1]);
      }
      sites.push_back({bounds.middle().x, bounds.middle().y, static_cast<std::int32_t>(i)});
    }
    divide(sites, 0);
  }

  [[nodiscard]] std::span<const std::int32_t> members_of(Index group) const {
    return std::span(members_).subspan(member_starts_[group],
                                       member_starts_[group + 1] - member_starts_[group]);
  }

  /// For each cluster, its first child or -1.
  std::vector<Index> children{-1};
  /// For each group, its cluster and its first node.
  std::vector<Index> group_clusters;
  std::vector<Index> node_starts{0};

 private:
  struct Site {
    double x;
    double y;
    std::int32_t functional;
  };

  [[nodiscard]] Index nodes_of(const Site& site) const {
    return functionals_.starts[site.functional + 1] - functionals_.starts[site.functional];
  }

  [[nodiscard]] bool is_group(std::span<const Site> sites) const {
    return sites.size() == 1 || (!keep_apart_ && std::ssize(sites) <= nodes_per_run &&
                                 std::ranges::all_of(sites, [&](const Site& site) {
                                   return functionals_.levels[site.functional] == Functionals::scattered;
                                 }));
  }

  void divide(std::span<Site> sites, Index cluster) {
    if (is_group(sites)) {
      Index end = node_starts.back();
      for (const Site& site : sites) {
        members_.push_back(site.functional);
        end += nodes_of(site);
      }
      group_clusters.push_back(cluster);
      node_starts.push_back(end);
      member_starts_.push_back(std::ssize(members_));
      return;
    }
    const Index half = detail::halve(sites, detail::bounds_of(sites));
    const Index child = std::ssize(children);
    children[cluster] = child;
    children.resize(child + 2, -1);
    divide(sites.first(half), child);
    divide(sites.subspan(half), child + 1);
  }

  const Functionals& functionals_;
  bool keep_apart_;
  std::vector<std::int32_t> members_;
  std::vector<Index> member_starts_{0};
};

void size_node_arrays(ClusterTree& tree, Index nodes) {
  const auto size = [&](auto& array) {
    array.resize(nodes + kernels::most_lanes);
    std::fill_n(array.begin() + nodes, kernels::most_lanes, 0);
  };
  size(tree.x);
  size(tree.y);
  size(tree.weights);
  size(tree.owners);
  size(tree.origins);
}

/// Gives a builder's cluster the numbers that it has in the whole tree, and lays out its patch.
void adopt(ClusterTree& tree, kernels::Cluster& cluster, Index first_cluster, Index first_patch) {
  if (cluster.child >= 0) cluster.child += static_cast<std::int32_t>(first_cluster);
  if (cluster.patch < 0) return;
  cluster.patch += static_cast<std::int32_t>(first_patch);
  const kernels::Patch patch = tree.patches[cluster.patch];
  double* slots = tree.patch_weights.data() + Index{cluster.patch} * kernels::patch_slots;
  std::fill_n(slots, kernels::patch_slots, 0.0);
  for (Index j = cluster.first; j < cluster.first + cluster.count; ++j) {
    const double slot =
        (tree.x[j] - patch.x + (tree.y[j] - patch.y) * kernels::patch_side) * patch.inverse_spacing;
    slots[static_cast<int>(slot)] += tree.weights[j];
  }
}

}  // namespace

void list_parents_by_depth(std::span<const kernels::Cluster> clusters, std::vector<std::int32_t>& parents,
                           std::vector<Index>& depth_starts) {
  const auto visit = [&](std::int32_t id) {
    if (clusters[id].child >= 0) parents.push_back(id);
  };
  depth_starts = {0};
  visit(0);
  while (depth_starts.back() < std::ssize(parents)) {
    const Index begin = depth_starts.back();
    const Index end = std::ssize(parents);
    depth_starts.push_back(end);
    for (Index i = begin; i < end; ++i) {
      const std::int32_t child = clusters[parents[i]].child;
      visit(child);
      visit(child + 1);
    }
  }
}

ClusterTree::ClusterTree(const Context& context, const Functionals& functionals, const TreeOptions& options)
    : roots(functionals.size(), -1),
      cell(functionals.grid ? functionals.grid->cell : 0),
      levels(std::ranges::max(functionals.levels) + 1),
      ring(options.ring),
      kept_apart(options.keep_apart) {
  const UpperTree upper(functionals, options.keep_apart);
  size_node_arrays(*this, functionals.nodes());

  const std::vector<Index> cuts = cut_into_runs(upper.node_starts, nodes_per_run);
  const Index runs = std::ssize(cuts) - 1;
  std::vector<BoundedCluster> tops(upper.children.size());
  std::vector<std::vector<kernels::Cluster>> run_clusters(runs);
  std::vector<std::vector<kernels::Patch>> run_patches(runs);
  context.parallel_for(runs, [&](Index run) {
    detail::SubtreeBuilder builder(functionals, options, *this);
    for (Index group = cuts[run]; group < cuts[run + 1]; ++group) {
      const auto members = upper.members_of(group);
      tops[upper.group_clusters[group]] = builder.build(members, upper.node_starts[group]);
      if (members.size() == 1) roots[members[0]] = static_cast<std::int32_t>(upper.group_clusters[group]);
    }
    run_clusters[run] = std::move(builder.clusters);
    run_patches[run] = std::move(builder.patches);
  });

  std::vector<Index> first_clusters{std::ssize(tops)};
  std::vector<Index> first_patches{0};
  for (Index run = 0; run < runs; ++run) {
    first_clusters.push_back(first_clusters.back() + std::ssize(run_clusters[run]));
    first_patches.push_back(first_patches.back() + std::ssize(run_patches[run]));
  }
  if (std::max(first_clusters.back(), functionals.nodes()) > limits::nodes) {
    throw LimitError(
        fmt::format("{} nodes are too many for one tree; use a coarser grid", functionals.nodes()));
  }
  clusters.resize(first_clusters.back());
  patches.resize(first_patches.back());
  patch_weights.resize(first_patches.back() * kernels::patch_slots);
  context.parallel_for(runs, [&](Index run) {
    std::ranges::copy(run_patches[run], patches.begin() + first_patches[run]);
    for (kernels::Cluster& cluster : run_clusters[run])
      adopt(*this, cluster, first_clusters[run], first_patches[run]);
    std::ranges::copy(run_clusters[run], clusters.begin() + first_clusters[run]);
    for (Index group = cuts[run]; group < cuts[run + 1]; ++group) {
      adopt(*this, tops[upper.group_clusters[group]].cluster, first_clusters[run], first_patches[run]);
    }
  });

  for (Index id = std::ssize(tops) - 1; id >= 0; --id) {
    if (const Index child = upper.children[id]; child >= 0)
      tops[id] = join(tops[child], tops[child + 1], child);
    clusters[id] = tops[id].cluster;
  }
  list_parents_by_depth(clusters, parents, depth_starts);
  for (Index id = 0; id < std::ssize(clusters); ++id) {
    if (clusters[id].child < 0) leaves.push_back(static_cast<std::int32_t>(id));
  }
}

}  // namespace lamina
