#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "kernels/kernel.hpp"
#include "lamina/thinplate/cluster_tree.hpp"

// The walks over two trees that decide which clusters meet through expansions and which node by node.
namespace lamina {

/// The pairs of clusters that make up the entries of a Gram matrix between functionals that are not
/// separated.
struct CloseLists {
  LargeVector<kernels::CloseEntry> entries;
  LargeVector<kernels::ClusterPair> far;
  LargeVector<kernels::ClusterPair> near;
};

/// Lists the close entries in rows `begin` to `end` - 1. If the two trees are one, only the lower triangle.
[[nodiscard]] CloseLists list_close_entries(const Context& context, const ClusterTree& rows,
                                            const ClusterTree& columns, Index begin, Index end);

/// For each target cluster, some source clusters.
struct SourceLists {
  LargeVector<kernels::ListView::Range> ranges;
  LargeVector<std::int32_t> sources;
};

/// Each source node reaches each target node once: through the far list of one of its clusters, or through
/// the near list of its leaf.
struct FieldLists {
  SourceLists far;
  SourceLists near;
};

[[nodiscard]] FieldLists list_field_sources(const Context& context, const ClusterTree& targets,
                                            const ClusterTree& sources);

}  // namespace lamina
