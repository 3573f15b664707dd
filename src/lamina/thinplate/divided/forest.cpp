#include "lamina/thinplate/divided/forest.hpp"

#include <algorithm>
#include <utility>

#include "kernels/backend.hpp"
#include "lamina/core/division.hpp"

namespace lamina {
namespace {

/// The upper part of a tree, down to the roots of its functionals, with those in the place of nodes. Sets the
/// functional at each position.
std::vector<kernels::Cluster> functional_clusters(const ClusterTree& tree, std::vector<Index>& order) {
  if (!tree.kept_apart) {
    order.assign(tree.owners.begin(), tree.owners.begin() + tree.nodes());
    return {tree.clusters.begin(), tree.clusters.end()};
  }
  order.resize(tree.roots.size() - std::ranges::count(tree.roots, -1));
  std::vector<kernels::Cluster> clusters(tree.clusters.begin(),
                                         tree.clusters.begin() + 2 * std::ssize(order) - 1);
  for (const std::int32_t root : tree.roots) {
    if (root >= 0) clusters[root].child = -1;
  }
  // Children come after their parents.
  for (Index id = std::ssize(clusters) - 1; id >= 0; --id) {
    const Index child = clusters[id].child;
    clusters[id].count = child < 0 ? 1 : clusters[child].count + clusters[child + 1].count;
  }
  for (const kernels::Cluster& cluster : clusters) {
    if (cluster.child < 0) continue;
    clusters[cluster.child].first = cluster.first;
    clusters[cluster.child + 1].first = cluster.first + clusters[cluster.child].count;
  }
  for (Index i = 0; i < std::ssize(tree.roots); ++i) {
    if (tree.roots[i] >= 0) order[clusters[tree.roots[i]].first] = i;
  }
  return clusters;
}

constexpr Index numbers_per_cluster = 6;

std::vector<double> clusters_as_message(std::span<const kernels::Cluster> clusters) {
  std::vector<double> message;
  for (const kernels::Cluster& c : clusters) {
    message.insert(message.end(), {c.x, c.y, c.radius, static_cast<double>(c.first),
                                   static_cast<double>(c.count), static_cast<double>(c.child)});
  }
  return message;
}

}  // namespace

GroupTree::GroupTree(const ClusterTree& tree) : origins{0} {
  // Larger groups trade expansions for a larger sparse matrix.
  constexpr int group_size = 10;
  const std::vector<kernels::Cluster> all = functional_clusters(tree, order);
  leaves.resize(order.size());
  for (std::int32_t id = 0; id < std::ssize(origins); ++id) {
    kernels::Cluster& cluster = clusters.emplace_back(all[origins[id]]);
    if (cluster.count <= group_size || cluster.child < 0) {
      cluster.child = -1;
      std::fill_n(&leaves[cluster.first], cluster.count, id);
    } else {
      origins.insert(origins.end(), {cluster.child, cluster.child + 1});
      cluster.child = static_cast<std::int32_t>(origins.size() - 2);
    }
  }
  list_parents_by_depth(clusters, parents, depth_starts);
}

Forest::Forest(const Context& context, const ClusterTree& tree)
    : own(tree), positions(tree.roots.size(), -1) {
  const Ranks* ranks = node_ranks(context);
  std::vector<std::vector<double>> trees{clusters_as_message(own.clusters)};
  if (ranks != nullptr) trees = ranks->gather_everywhere("the tops of the trees", trees[0]);
  Index first = 0;
  for (const std::vector<double>& numbers : trees) {
    const std::int32_t root = roots.emplace_back(static_cast<std::int32_t>(clusters.size()));
    for (auto c = numbers.begin(); c != numbers.end(); c += numbers_per_cluster) {
      clusters.push_back({c[0], c[1], c[2], first + static_cast<Index>(c[3]), static_cast<std::int32_t>(c[4]),
                          c[5] < 0 ? -1 : root + static_cast<std::int32_t>(c[5]), -1});
    }
    first += clusters[root].count;
  }
  own_root = roots[ranks == nullptr ? 0 : ranks->rank()];
  for (const double number :
       from_all(context, "the order of the trees", std::vector<double>(own.order.begin(), own.order.end()))) {
    positions[static_cast<Index>(number)] = std::ssize(order);
    order.push_back(static_cast<Index>(number));
  }
}

RemoteMoments::RemoteMoments(Context context, const Forest& forest, std::span<SourceLists* const> lists,
                             Index first)
    : context_(std::move(context)) {
  const Ranks* ranks = node_ranks(context_);
  if (ranks == nullptr) return;
  std::vector<std::int32_t> numbers(forest.clusters.size(), -1);
  for (const SourceLists* list : lists) {
    for (const std::int32_t id : list->sources) numbers[id] = 0;
  }
  std::vector<std::vector<double>> wanted(ranks->size());
  for (std::int32_t id = 0, rank = 0; id < std::ssize(numbers); ++id) {
    if (rank + 1 < ranks->size() && id == forest.roots[rank + 1]) ++rank;
    if (numbers[id] < 0) continue;
    numbers[id] =
        forest.is_own(id) ? id - forest.own_root : static_cast<std::int32_t>(first + std::ssize(discs_));
    if (forest.is_own(id)) continue;
    wanted[rank].push_back(id - forest.roots[rank]);
    discs_.push_back(forest.clusters[id]);
  }
  for (SourceLists* list : lists) {
    for (std::int32_t& id : list->sources) id = numbers[id];
  }
  asked_ = ranks->exchange("the wanted moments", std::move(wanted));
}

std::vector<double> RemoteMoments::fetch(const double* moments, Index size,
                                         std::span<const std::int32_t> places) const {
  if (asked_.empty()) return {};
  const kernels::MemoryHandle memory = context_.backend().memory();
  std::vector<std::vector<double>> messages;
  for (const std::vector<double>& clusters : asked_) {
    double* next = messages.emplace_back(clusters.size() * size).data();
    for (const double number : clusters) {
      const auto id = static_cast<Index>(number);
      memory->download(std::exchange(next, next + size), moments + (places.empty() ? id : places[id]) * size,
                       size * sizeof(double));
    }
  }
  std::vector<double> all;
  all.reserve(discs_.size() * size);
  for (const std::vector<double>& part : context_.ranks()->exchange("moments", std::move(messages)))
    all.insert(all.end(), part.begin(), part.end());
  return all;
}

}  // namespace lamina
