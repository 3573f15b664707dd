#pragma once

#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "lamina/core/context.hpp"

namespace lamina {

/// Gives the entries of K at some pairs of a row and a column.
using GramEntries = std::function<std::vector<double>(std::span<const std::pair<Index, Index>>)>;

/// Where ranks divide the nodes: whether a row is this rank's. It then finds the columns that predict those
/// rows, and `entries` must serve their members. The functions that take it are collective there.
using HoldsRow = std::function<bool(Index)>;

/// A sparse V, n by n - M, with T'V = 0 and V'KV close to the identity. Each column is the error of the local
/// spline that predicts one datum from its nearest predecessors, over that error's standard deviation.
struct SparseFactor {
  std::vector<Index> starts{0};
  /// Ascending within a column.
  std::vector<Index> rows;
  std::vector<double> values;
  /// The data from coarse to fine: the anchors, and then the one that each column predicts. Empty if the
  /// columns have no such order.
  std::vector<Index> order;

  [[nodiscard]] Index columns() const { return std::ssize(starts) - 1; }
  /// Appends a column with these entries in these rows, unless there are no entries.
  void add_column(std::span<const Index> members, std::span<const double> entries);
};

/// M of the n rows of T, which is stored column after column, that fix the null space well.
[[nodiscard]] std::vector<Index> anchor_rows(std::span<const double> null_space, Index n);

/// For each set of rows, the weights on them of the contrast of unit variance that predicts the first from
/// the others; empty if they cannot.
[[nodiscard]] std::vector<std::vector<double>> local_contrasts(const Context& context,
                                                               std::span<const double> null_space, Index n,
                                                               std::span<const std::vector<Index>> sets,
                                                               const GramEntries& entries,
                                                               const HoldsRow& holds = {});

/// `lists` has a run of equal length for each datum, from coarse to fine with the anchors first: the datum,
/// and then its predecessors, padded with -1.
[[nodiscard]] SparseFactor make_sparse_factor(const Context& context, std::span<const double> null_space,
                                              Index n, std::span<const Index> lists,
                                              const GramEntries& entries, const HoldsRow& holds = {});

}  // namespace lamina
