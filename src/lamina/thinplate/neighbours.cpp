#include "lamina/thinplate/neighbours.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "lamina/core/division.hpp"
#include "lamina/thinplate/cluster_tree.hpp"

namespace lamina {
namespace {

constexpr double unreached = std::numeric_limits<double>::infinity();

/// Points go by their positions in the tree.
class PointTree {
 public:
  PointTree(const Context& context, const Functionals& points)
      : tree_(context, points, {.leaf_nodes = 24}),
        gaps_(points.size(), unreached),
        widest_(tree_.clusters.size(), unreached),
        ranks_(points.size()),
        earliest_(tree_.clusters.size(), points.size()) {}

  [[nodiscard]] Index origin(Index point) const { return tree_.origins[point]; }

  void take(Index point, Index rank) {
    ranks_[point] = rank;
    gaps_[point] = -1;
    narrow_gaps(0, point, rank);
  }

  [[nodiscard]] Index farthest() const {
    const kernels::Cluster* cluster = tree_.clusters.data();
    while (cluster->child >= 0) {
      cluster =
          &tree_.clusters[cluster->child + (widest_[cluster->child] < widest_[cluster->child + 1] ? 1 : 0)];
    }
    const auto gaps = gaps_.begin() + cluster->first;
    return std::max_element(gaps, gaps + cluster->count) - gaps_.begin();
  }

  /// Keeps in the heap `found` the `count` nearest predecessors of `point` within a cluster.
  void search(Index id, Index point, std::size_t count, std::vector<std::pair<double, Index>>& found) const {
    const kernels::Cluster& cluster = tree_.clusters[id];
    if (earliest_[id] >= ranks_[point] ||
        (found.size() == count && reach(cluster, point) >= found.front().first))
      return;
    if (cluster.child >= 0) {
      const Index nearer =
          reach(tree_.clusters[cluster.child + 1], point) < reach(tree_.clusters[cluster.child], point) ? 1
                                                                                                        : 0;
      search(cluster.child + nearer, point, count, found);
      return search(cluster.child + 1 - nearer, point, count, found);
    }
    for (Index j = cluster.first; j < cluster.first + cluster.count; ++j) {
      if (ranks_[j] >= ranks_[point]) continue;
      found.emplace_back(distance(tree_.x[j], tree_.y[j], point), j);
      std::ranges::push_heap(found);
      if (found.size() <= count) continue;
      std::ranges::pop_heap(found);
      found.pop_back();
    }
  }

 private:
  [[nodiscard]] double distance(double x, double y, Index point) const {
    return std::sqrt((x - tree_.x[point]) * (x - tree_.x[point]) +
                     (y - tree_.y[point]) * (y - tree_.y[point]));
  }
  [[nodiscard]] double reach(const kernels::Cluster& cluster, Index point) const {
    return distance(cluster.x, cluster.y, point) - cluster.radius;
  }

  void narrow_gaps(Index id, Index point, Index rank) {
    const kernels::Cluster& cluster = tree_.clusters[id];
    if (point >= cluster.first && point < cluster.first + cluster.count) {
      earliest_[id] = std::min(earliest_[id], rank);
    } else if (reach(cluster, point) >= widest_[id]) {
      return;
    }
    if (cluster.child >= 0) {
      narrow_gaps(cluster.child, point, rank);
      narrow_gaps(cluster.child + 1, point, rank);
      widest_[id] = std::max(widest_[cluster.child], widest_[cluster.child + 1]);
      return;
    }
    widest_[id] = -1;
    for (Index j = cluster.first; j < cluster.first + cluster.count; ++j) {
      gaps_[j] = std::min(gaps_[j], distance(tree_.x[j], tree_.y[j], point));
      widest_[id] = std::max(widest_[id], gaps_[j]);
    }
  }

  ClusterTree tree_;
  /// Each point's distance from those taken, or -1 once it is; and the greatest in each cluster.
  std::vector<double> gaps_;
  std::vector<double> widest_;
  /// Each point's place in the order, and the least in each cluster.
  std::vector<Index> ranks_;
  std::vector<Index> earliest_;
};

}  // namespace

std::vector<Index> nearest_predecessors(const Context& context, const Functionals& points,
                                        std::span<const Index> first, int count) {
  const Index n = points.size();
  PointTree tree(context, points);
  std::vector<Index> positions(n);
  for (Index point = 0; point < n; ++point) positions[tree.origin(point)] = point;
  std::vector<Index> ranks(n);
  for (Index rank = 0; rank < n; ++rank) {
    const Index point = rank < std::ssize(first) ? positions[first[rank]] : tree.farthest();
    tree.take(point, ranks[point] = rank);
  }

  constexpr Index block = 512;
  const Ranks* ranks_at_work = node_ranks(context);
  // Points count from 1 until the ranks have added their lists up.
  std::vector<Index> lists(n * (count + 1));
  context.parallel_for((n + block - 1) / block, [&](Index part) {
    if (ranks_at_work != nullptr && part % ranks_at_work->size() != ranks_at_work->rank()) return;
    std::vector<std::pair<double, Index>> found;
    for (Index point = part * block; point < std::min(n, (part + 1) * block); ++point) {
      found.clear();
      tree.search(0, point, count, found);
      Index* list = &lists[ranks[point] * (count + 1)];
      *list = tree.origin(point) + 1;
      for (const auto& [distance, other] : found) *++list = tree.origin(other) + 1;
    }
  });
  add_up(context, "the neighbours", lists);
  for (Index& point : lists) --point;
  return lists;
}

}  // namespace lamina
