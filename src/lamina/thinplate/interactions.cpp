#include "lamina/thinplate/interactions.hpp"

#include <algorithm>

namespace lamina {
namespace {

using kernels::Cluster;

enum class Meeting { far, near, split_target, split_source };

bool are_separated(const Cluster& a, const Cluster& b, int degree) {
  return kernels::separated((a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y), a.radius + b.radius,
                            degree);
}

Meeting meet(const Cluster& target, const Cluster& source, int degree) {
  // So few logarithms cost less than an expansion.
  constexpr Index few_pairs = 32;
  const bool leaves = target.child < 0 && source.child < 0;
  if (leaves && Index{target.count} * source.count <= few_pairs) return Meeting::near;
  if (are_separated(target, source, degree)) return Meeting::far;
  if (leaves) return Meeting::near;
  return source.child < 0 || (target.child >= 0 && target.radius > source.radius) ? Meeting::split_target
                                                                                  : Meeting::split_source;
}

/// Joins the arrays that `array(part)` picks from each part into `whole`, and returns where each begins.
template <class Whole, class Part, class Pick>
std::vector<Index> concatenate(const Context& context, std::vector<Part>& parts, const Pick& array,
                               Whole& whole) {
  std::vector<Index> starts{0};
  for (Part& part : parts) starts.push_back(starts.back() + std::ssize(part.*array));
  whole.resize(starts.back());
  context.parallel_for(std::ssize(parts),
                       [&](Index i) { std::ranges::copy(parts[i].*array, whole.begin() + starts[i]); });
  return starts;
}

struct CloseWalk {
  const Cluster* targets = nullptr;
  const Cluster* sources = nullptr;
  int degree = 0;
  std::vector<kernels::CloseEntry> entries;
  std::vector<kernels::ClusterPair> far;
  std::vector<kernels::ClusterPair> near;

  void add_entry(Index row, Index column, std::int32_t target, std::int32_t source, GramShape shape) {
    const Index far_begin = std::ssize(far);
    const Index near_begin = std::ssize(near);
    if (shape != GramShape::whole && row == column) {
      descend_alone(target);
    } else {
      descend(target, source);
    }
    entries.push_back({row, column, far_begin, std::ssize(far), near_begin, std::ssize(near)});
  }

  /// Each unordered pair of a cluster's nodes once.
  void descend_alone(std::int32_t id) {
    const std::int32_t child = targets[id].child;
    if (child < 0) return near.push_back({id, id});
    descend_alone(child);
    descend_alone(child + 1);
    descend(child + 1, child);
  }

  void descend(std::int32_t target, std::int32_t source) {
    switch (meet(targets[target], sources[source], degree)) {
      case Meeting::far:
        return far.push_back({target, source});
      case Meeting::near:
        return near.push_back({target, source});
      case Meeting::split_target:
        descend(targets[target].child, source);
        return descend(targets[target].child + 1, source);
      case Meeting::split_source:
        descend(target, sources[source].child);
        return descend(target, sources[source].child + 1);
    }
  }
};

CloseLists joined(const Context& context, std::vector<CloseWalk>& walks) {
  CloseLists lists;
  const auto far_starts = concatenate(context, walks, &CloseWalk::far, lists.far);
  const auto near_starts = concatenate(context, walks, &CloseWalk::near, lists.near);
  for (Index part = 0; part < std::ssize(walks); ++part) {
    for (const kernels::CloseEntry& entry : walks[part].entries) {
      lists.entries.push_back({entry.row, entry.column, entry.far_begin + far_starts[part],
                               entry.far_end + far_starts[part], entry.near_begin + near_starts[part],
                               entry.near_end + near_starts[part]});
    }
  }
  return lists;
}

/// Walks down a target subtree, handing to each child the sources that were too close for its parent.
struct FieldWalk {
  const Cluster* targets = nullptr;
  const Cluster* sources = nullptr;
  int degree = 0;
  FieldLists* lists = nullptr;
  std::int32_t root = 0;
  /// A stack of the sources that wait for each cluster on the way down.
  std::vector<std::int32_t> waiting;
  std::vector<std::int32_t> visited;
  std::vector<std::int32_t> far;
  std::vector<std::int32_t> near;

  void place(const Cluster& target, std::int32_t source) {
    switch (meet(target, sources[source], degree)) {
      case Meeting::far:
        return far.push_back(source);
      case Meeting::near:
        return near.push_back(source);
      case Meeting::split_target:
        return waiting.push_back(source);
      case Meeting::split_source:
        place(target, sources[source].child);
        return place(target, sources[source].child + 1);
    }
  }

  /// Subtrees of at most `share` nodes are left in `later`, if that is given, as walks of their own.
  void descend(std::int32_t id, Index begin, Index share, std::vector<FieldWalk>* later) {
    const Cluster& target = targets[id];
    if (later != nullptr && target.count <= share) {
      return later->push_back(
          {targets, sources, degree, lists, id, {waiting.begin() + begin, waiting.end()}});
    }
    const Index end = std::ssize(waiting);
    const Index far_begin = std::ssize(far);
    const Index near_begin = std::ssize(near);
    for (Index i = begin; i < end; ++i) place(target, waiting[i]);
    lists->far.ranges[id] = {far_begin, std::ssize(far)};
    lists->near.ranges[id] = {near_begin, std::ssize(near)};
    visited.push_back(id);
    if (target.child >= 0) {
      descend(target.child, end, share, later);
      descend(target.child + 1, end, share, later);
    }
    waiting.resize(end);
  }
};

}  // namespace

CloseLists list_close_entries(const Context& context, const GramLayout& layout, Index begin, Index end) {
  const ClusterTree& columns = layout.columns;
  std::vector<Cluster> column_roots;
  column_roots.reserve(columns.roots.size());
  for (const std::int32_t root : columns.roots) column_roots.push_back(columns.clusters[root]);

  std::vector<CloseWalk> walks(std::min<Index>(end - begin, 64 * context.threads()));
  context.parallel_for(std::ssize(walks), [&](Index part) {
    CloseWalk walk{layout.rows.clusters.data(), columns.clusters.data(), layout.degree};
    const auto first_row = [&](Index i) { return begin + (end - begin) * i / std::ssize(walks); };
    for (Index row = first_row(part); row < first_row(part + 1); ++row) {
      const Cluster root = layout.rows.clusters[layout.row_roots[row]];
      const Index count = layout.shape == GramShape::whole ? std::ssize(column_roots) : row + 1;
      for (Index column = layout.shape == GramShape::diagonal ? row : 0; column < count; ++column) {
        if (!are_separated(root, column_roots[column], layout.degree)) {
          walk.add_entry(row, column, layout.row_roots[row], columns.roots[column], layout.shape);
        }
      }
    }
    walks[part] = std::move(walk);
  });

  return joined(context, walks);
}

CloseLists list_entries(const Context& context, const ClusterTree& rows, const ClusterTree& columns,
                        std::span<const std::pair<Index, Index>> pairs, int degree) {
  std::vector<CloseWalk> walks(std::min<Index>(std::ssize(pairs), 64 * context.threads()));
  context.parallel_for(std::ssize(walks), [&](Index part) {
    CloseWalk walk{rows.clusters.data(), columns.clusters.data(), degree};
    const auto first = [&](Index i) { return std::ssize(pairs) * i / std::ssize(walks); };
    for (Index k = first(part); k < first(part + 1); ++k) {
      walk.add_entry(k, 0, rows.roots[pairs[k].first], columns.roots[pairs[k].second], GramShape::whole);
    }
    walks[part] = std::move(walk);
  });
  return joined(context, walks);
}

FieldLists list_field_sources(const Context& context, std::span<const Cluster> targets,
                              std::span<const Cluster> sources, std::vector<std::int32_t> source_roots,
                              int degree) {
  FieldLists lists;
  lists.far.ranges.assign(targets.size(), {0, 0});
  lists.near.ranges.assign(targets.size(), {0, 0});
  std::vector<FieldWalk> walks;
  FieldWalk top{targets.data(), sources.data(), degree, &lists, 0, std::move(source_roots)};
  constexpr Index least_share = 4096;
  top.descend(0, 0, std::max(least_share, Index{targets[0].count} / (16 * context.threads())), &walks);
  context.parallel_for(std::ssize(walks), [&](Index part) {
    FieldWalk walk = std::move(walks[part]);
    walk.descend(walk.root, 0, 0, nullptr);
    walks[part] = std::move(walk);
  });
  walks.push_back(std::move(top));

  const auto gather = [&](auto array, SourceLists& whole) {
    const auto starts = concatenate(context, walks, array, whole.sources);
    for (Index part = 0; part < std::ssize(walks); ++part) {
      for (const std::int32_t id : walks[part].visited) {
        whole.ranges[id].begin += starts[part];
        whole.ranges[id].end += starts[part];
      }
    }
  };
  gather(&FieldWalk::far, lists.far);
  gather(&FieldWalk::near, lists.near);
  return lists;
}

}  // namespace lamina
