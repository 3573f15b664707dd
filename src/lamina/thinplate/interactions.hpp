#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "kernels/device_array.hpp"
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

enum class GramShape { whole, lower, diagonal };

/// A matrix between some functionals of one tree and all those of another. Unless it is `whole`, they are the
/// same.
struct GramLayout {
  const ClusterTree& rows;
  std::span<const std::int32_t> row_roots;
  const ClusterTree& columns;
  GramShape shape;
  int degree;
};

/// Lists the close entries in rows `begin` to `end` - 1.
[[nodiscard]] CloseLists list_close_entries(const Context& context, const GramLayout& layout, Index begin,
                                            Index end);

/// Lists the entries at these pairs of a functional of `rows` and one of `columns`, near or not. Entry k has
/// row k.
[[nodiscard]] CloseLists list_entries(const Context& context, const ClusterTree& rows,
                                      const ClusterTree& columns,
                                      std::span<const std::pair<Index, Index>> pairs, int degree);

/// For each target cluster, some source clusters.
struct SourceLists {
  LargeVector<kernels::ListView::Range> ranges;
  LargeVector<std::int32_t> sources;
};

/// The lists where kernels can read them. They must outlive this.
class MirroredLists {
 public:
  MirroredLists(const kernels::MemoryHandle& memory, const SourceLists& lists)
      : ranges_(memory, lists.ranges), sources_(memory, lists.sources) {}

  [[nodiscard]] kernels::ListView view() const { return {ranges_.data(), sources_.data()}; }

 private:
  kernels::Mirror<kernels::ListView::Range> ranges_;
  kernels::Mirror<std::int32_t> sources_;
};

/// Each source node reaches each target node once: through the far list of one of its clusters, or through
/// the near list of its leaf.
struct FieldLists {
  SourceLists far;
  SourceLists near;
};

/// For the nodes of the clusters `source_roots`.
[[nodiscard]] FieldLists list_field_sources(const Context& context, std::span<const kernels::Cluster> targets,
                                            std::span<const kernels::Cluster> sources,
                                            std::vector<std::int32_t> source_roots, int degree);

}  // namespace lamina
