#pragma once

#include <cstdint>
#include <variant>

#include "kernels/clusters.hpp"
#include "lamina/core/index.hpp"

// What can be launched. Each struct holds the arguments of one kernel, with pointers into the back end's
// memory, and says what an item is. `grain` is the fewest items that repay a thread. The bodies are in
// bodies/.
namespace lamina::kernels {

/// Several vectors in one launch, whose items go vector after vector. Each has `items` of them, or 0 if there
/// is only one. What is read and what is written lie so far apart from one vector to the next.
struct Batch {
  Index items = 0;
  Index from = 0;
  Index to = 0;
};

/// Item: a block of rows of one vector. to = keep to + factor scales from[index], with that vector's own
/// `keep` and `factor`. A `keep` of 0 reads nothing, and a negative index gives 0.
struct AddScaled {
  static constexpr const char* label = "add_scaled";
  static constexpr Index grain = 512;
  static constexpr int block = 32;
  static constexpr int most_vectors = 8;
  Index rows;
  const double* from;
  double* to;
  /// Either may be null.
  const double* scales;
  const std::int32_t* index;
  Batch batch;
  double keep[most_vectors];
  double factor[most_vectors];
};

/// Item: a block of rows of one vector. The sum of from times `other`; if that is null, of from alone; and if
/// `bound` is not negative, the number of entries of a larger magnitude.
struct BlockSums {
  static constexpr const char* label = "block_sums";
  static constexpr Index grain = 512;
  static constexpr int block = 32;
  Index rows;
  const double* from;
  double* to;
  const double* other;
  Index other_stride;
  double bound;
  Batch batch;
};

/// Item: a row of a sparse matrix. Adds its products with some vectors to theirs in `to`.
struct SparseRows {
  static constexpr const char* label = "sparse_rows";
  static constexpr Index grain = 64;
  const Index* starts;
  const std::int32_t* columns;
  const double* values;
  Index vectors;
  const double* from;
  Index from_stride;
  double* to;
  Index to_stride;
};

/// Item: a cluster of functionals. If it is a leaf, its moments: its members' own, times their coefficients.
struct GroupMoments {
  static constexpr const char* label = "group_moments";
  static constexpr Index grain = 256;
  /// Of an expansion.
  int size;
  const Cluster* clusters;
  const double* members;
  const double* from;
  double* to;
  Batch batch;
};

/// Item: a functional. Its value on the local expansion of its leaf, times `scale`.
struct GroupValues {
  static constexpr const char* label = "group_values";
  static constexpr Index grain = 1024;
  int size;
  double scale;
  const std::int32_t* leaves;
  const double* members;
  const double* from;
  double* to;
  Batch batch;
};

/// Item: an entry of `leaves`. Its moments, from its nodes.
struct LeafMoments {
  static constexpr const char* label = "leaf_moments";
  static constexpr Index grain = 16;
  int degree;
  const Series* series;
  TreeView tree;
  const std::int32_t* leaves;
  double* moments;
  Batch batch = {};
};

/// Item: an entry of `parents`. Its moments, from its children's.
struct MergeMoments {
  static constexpr const char* label = "merge_moments";
  static constexpr Index grain = 32;
  int degree;
  const Series* series;
  const Cluster* clusters;
  const std::int32_t* parents;
  double* moments;
  Batch batch = {};
};

/// A tree with the moments of its clusters.
struct MomentView {
  const Cluster* clusters;
  const double* moments;
};

/// A column-major matrix of sums between functionals, each times `scale`. If it is symmetric, the lower
/// triangle is computed and both are written.
struct GramView {
  double* entries;
  Index rows;
  Index columns;
  bool symmetric;
  double scale;
};

/// Item: a tile of the matrix, down the columns. Entries from the functionals' own moments; those of
/// functionals that are not separated are left for CloseEntries.
struct FarEntries {
  static constexpr const char* label = "far_entries";
  static constexpr Index grain = 8;
  static constexpr int tile = 8;
  int degree;
  const Series* series;
  MomentView targets;
  MomentView sources;
  const std::int32_t* target_roots;
  const std::int32_t* source_roots;
  GramView gram;
};

/// Item: a block of pairs of separated clusters. For each, the sum over their nodes, from their moments.
struct FarPairs {
  static constexpr const char* label = "far_pairs";
  static constexpr Index grain = 16;
  static constexpr int block = 8;
  int degree;
  const Series* series;
  MomentView targets;
  MomentView sources;
  Index count;
  const ClusterPair* pairs;
  double* sums;
};

/// Item: a pair of leaves. The direct sum over their nodes; if `symmetric`, half of it for a leaf with
/// itself.
struct NearPairs {
  static constexpr const char* label = "near_pairs";
  static constexpr Index grain = 64;
  int degree;
  /// table_side^2 values of E for each level.
  const double* tables;
  TreeView targets;
  TreeView sources;
  bool symmetric;
  const ClusterPair* pairs;
  double* sums;
};

/// An entry of a matrix, and the ranges of the far and the near pairs that make it up.
struct CloseEntry {
  Index row;
  Index column;
  Index far_begin;
  Index far_end;
  Index near_begin;
  Index near_end;
};

/// Item: an entry. The total of its pairs, twice over on the diagonal of a symmetric matrix.
struct CloseEntries {
  static constexpr const char* label = "close_entries";
  static constexpr Index grain = 256;
  const CloseEntry* entries;
  const double* far_sums;
  const double* near_sums;
  GramView gram;
};

/// For each target cluster, the range of `sources` that act on it.
struct ListView {
  struct Range {
    Index begin;
    Index end;
  };
  const Range* ranges;
  const std::int32_t* sources;
};

/// Item: a target cluster. Its local expansion, from the moments of the sources on its list.
struct FarField {
  static constexpr const char* label = "far_field";
  static constexpr Index grain = 8;
  int degree;
  const Series* series;
  const Cluster* targets;
  MomentView sources;
  ListView lists;
  double* locals;
  Batch batch = {};
};

/// Item: an entry of `parents`. Adds its local expansion to its children's.
struct ShiftLocals {
  static constexpr const char* label = "shift_locals";
  static constexpr Index grain = 32;
  int degree;
  const Series* series;
  const Cluster* clusters;
  const std::int32_t* parents;
  double* locals;
  Batch batch = {};
};

/// Item: an entry of `leaves`. Its local expansion at its nodes.
struct LeafValues {
  static constexpr const char* label = "leaf_values";
  static constexpr Index grain = 16;
  int degree;
  const Series* series;
  TreeView tree;
  const std::int32_t* leaves;
  const double* locals;
  double* values;
  Batch batch = {};
};

/// Item: an entry of `leaves`. Adds to its nodes' values the direct sums over the leaves on its list.
struct NearField {
  static constexpr const char* label = "near_field";
  static constexpr Index grain = 4;
  int degree;
  const double* tables;
  TreeView targets;
  TreeView sources;
  /// Of the sources' functionals.
  const double* coefficients;
  const std::int32_t* leaves;
  ListView lists;
  double* values;
};

/// Item: an entry of `leaves`, in a tree of scattered points. Adds at its nodes the direct sums over the
/// leaves on its list, for several sets of charges, which share each logarithm. Not for degree 0.
struct NearBlock {
  static constexpr const char* label = "near_block";
  static constexpr Index grain = 4;
  static constexpr int sets = 5;
  int degree;
  TreeView tree;
  const std::int32_t* leaves;
  ListView lists;
  /// Both have all the sets, `stride` apart.
  const double* charges;
  Index stride;
  double* values;
};

/// Item: a block of places, for one column. Sums of `scale` r^(2 squares) times log r, or times r in odd
/// dimensions, over the column's nodes.
struct DirectSums {
  static constexpr const char* label = "direct_sums";
  static constexpr int block = 64;
  static constexpr int most_dimensions = 4;
  int dimension;
  int squares;
  double scale;
  /// The places, axis after axis.
  Index rows;
  const double* places;
  /// Each column's range of the nodes, whose coordinates go node after node.
  const Index* starts;
  const double* nodes;
  const double* charges;
  double* sums;
  /// It depends on the nodes in a column.
  Index grain = 4;
  /// The radius of each place and of each node, at order 1 in the plane; otherwise null.
  const double* place_rings = nullptr;
  const double* node_rings = nullptr;
};

struct Kernel {
  std::variant<AddScaled, BlockSums, SparseRows, GroupMoments, GroupValues, LeafMoments, MergeMoments,
               FarEntries, FarPairs, NearPairs, CloseEntries, FarField, ShiftLocals, LeafValues, NearField,
               NearBlock, DirectSums>
      arguments;
};

}  // namespace lamina::kernels
