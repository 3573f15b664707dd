#pragma once

#include <cmath>
#include <span>
#include <vector>

#include "lamina/smoothing/iterative/sparse_factor.hpp"

namespace lamina {

/// The columns of V by the datum that each predicts.
class FactorColumns {
 public:
  explicit FactorColumns(const SparseFactor& factor)
      : factor_(factor), anchors_(std::ssize(factor.order) - factor.columns()), ranks_(factor.order.size()) {
    for (Index rank = 0; rank < std::ssize(ranks_); ++rank) ranks_[factor.order[rank]] = rank;
  }

  /// The datum and its predecessors.
  [[nodiscard]] std::span<const Index> members(Index datum) const {
    const Index column = ranks_[datum] - anchors_;
    if (column < 0) return std::span(factor_.order).first(ranks_[datum] + 1);
    return std::span(factor_.rows)
        .subspan(factor_.starts[column], factor_.starts[column + 1] - factor_.starts[column]);
  }

  [[nodiscard]] double value(Index datum, Index member) const {
    const Index column = ranks_[datum] - anchors_;
    return column < 0 ? 0 : factor_.values[factor_.starts[column] + member];
  }

  /// An order that keeps neighbours close in memory, and has each datum after its predecessors.
  [[nodiscard]] std::vector<Index> local_order() const {
    std::vector<Index> order;
    std::vector<bool> placed(ranks_.size());
    for (std::vector<Index> waiting = family_order(); !waiting.empty();) {
      const Index datum = waiting.back();
      const std::size_t before = waiting.size();
      for (const Index member : placed[datum] ? std::span<const Index>() : members(datum)) {
        if (member != datum && !placed[member]) waiting.push_back(member);
      }
      if (waiting.size() > before) continue;
      waiting.pop_back();
      if (!placed[datum]) order.push_back(datum);
      placed[datum] = true;
    }
    return order;
  }

 private:
  /// The predecessor that weighs most, which is among the nearest.
  [[nodiscard]] Index parent(Index datum) const {
    const auto all = members(datum);
    Index best = all[0] == datum ? 1 : 0;
    for (Index k = 0; k < std::ssize(all); ++k) {
      if (all[k] != datum && std::abs(value(datum, k)) > std::abs(value(datum, best))) best = k;
    }
    return all[best];
  }

  /// Depth first through the tree of parents.
  [[nodiscard]] std::vector<Index> family_order() const {
    const Index n = std::ssize(ranks_);
    std::vector<Index> parents(n);
    std::vector<Index> sizes(n, 1);
    for (Index rank = n - 1; rank > 0; --rank) {
      parents[rank] = ranks_[parent(factor_.order[rank])];
      sizes[parents[rank]] += sizes[rank];
    }
    std::vector<Index> order(n, factor_.order[0]);
    std::vector<Index> next(n, 1);
    for (Index rank = 1; rank < n; ++rank) {
      const Index place = next[parents[rank]];
      next[parents[rank]] += sizes[rank];
      next[rank] = place + 1;
      order[place] = factor_.order[rank];
    }
    return order;
  }

  const SparseFactor& factor_;
  Index anchors_;
  std::vector<Index> ranks_;
};

}  // namespace lamina
