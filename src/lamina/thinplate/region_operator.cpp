#include <fmt/core.h>

#include <algorithm>
#include <mutex>
#include <numeric>

#include "lamina/core/runs.hpp"
#include "lamina/thinplate/gram.hpp"
#include "lamina/thinplate/gram_operator.hpp"
#include "lamina/thinplate/group_expansions.hpp"

namespace lamina {
namespace {

using kernels::Cluster;

class RegionOperator final : public GramOperator {
 public:
  explicit RegionOperator(const SplineSpace& space)
      : space_(space),
        context_(space.context()),
        field_(std::in_place, context_, space.tree(), space.order()),
        tree_(space.tree().host()) {
    const FieldLists lists =
        list_field_sources(context_, tree_.clusters, tree_.clusters, 0, space.order() - 1);
    lay_out_near_rows(tree_.clusters, lists.near);
    fill_near_rows();
    far_.emplace(space, *field_, tree_, lists.far);
  }

  [[nodiscard]] Block times_block(const Block& coefficients) const override {
    Block ordered(coefficients.size(), std::vector<double>(tree_.order.size()));
    Block far;
    for (std::size_t v = 0; v < ordered.size(); ++v) {
      std::ranges::transform(tree_.order, ordered[v].begin(), [&](Index i) { return coefficients[v][i]; });
      far.push_back(far_->times(ordered[v]));
    }
    Block products(coefficients.size(), std::vector<double>(tree_.order.size()));
    for_each_item(context_, row_starts_, [&](Index row) {
      for (std::size_t v = 0; v < ordered.size(); ++v)
        products[v][tree_.order[row]] = far[v][row] + near_sum(row, ordered[v]);
    });
    return products;
  }

  void trim() const override {
    const std::lock_guard lock(mutex_);
    field_.reset();
  }

  [[nodiscard]] std::vector<double> entries(std::span<const std::pair<Index, Index>> pairs) const override {
    std::vector<Index> slots(pairs.size());
    for_each_index(context_, std::ssize(pairs), [&](Index k) {
      slots[k] = slot_of(tree_.positions[pairs[k].first], tree_.positions[pairs[k].second]);
    });
    std::vector<std::pair<Index, Index>> missing;
    for (std::size_t k = 0; k < pairs.size(); ++k) {
      if (slots[k] < 0) missing.push_back(pairs[k]);
    }
    const std::lock_guard lock(mutex_);
    if (!field_) field_.emplace(context_, space_.tree(), space_.order());
    const std::vector<double> computed = gram_entries(context_, *field_, missing);
    std::vector<double> values(pairs.size());
    for (std::size_t k = 0, next = 0; k < pairs.size(); ++k)
      values[k] = slots[k] < 0 ? computed[next++] : values_[slots[k]];
    return values;
  }

 private:
  [[nodiscard]] double near_sum(Index row, std::span<const double> ordered) const {
    return std::transform_reduce(values_.begin() + row_starts_[row], values_.begin() + row_starts_[row + 1],
                                 columns_.begin() + row_starts_[row], 0.0, std::plus(),
                                 [&](double value, std::int32_t column) { return value * ordered[column]; });
  }

  /// Where the sparse matrix has an entry, or -1.
  [[nodiscard]] Index slot_of(Index row, Index column) const {
    Index slot = row_starts_[row];
    Index length = row_starts_[row + 1] - slot;
    if (length == 0) return -1;
    // Bisection without a branch, which would be mispredicted half the time.
    for (; length > 1; length -= length / 2) slot += columns_[slot + length / 2] <= column ? length / 2 : 0;
    return columns_[slot] == column ? slot : -1;
  }

  void lay_out_near_rows(const std::vector<Cluster>& groups, const SourceLists& near) {
    const auto sources_of = [&](Index id) {
      return std::span(near.sources)
          .subspan(near.ranges[id].begin, near.ranges[id].end - near.ranges[id].begin);
    };
    row_starts_.assign(tree_.order.size() + 1, 0);
    for (Index id = 0; id < std::ssize(groups); ++id) {
      Index length = 0;
      for (const std::int32_t source : sources_of(id)) length += groups[source].count;
      if (length > 0) std::fill_n(&row_starts_[groups[id].first + 1], groups[id].count, length);
    }
    std::partial_sum(row_starts_.begin(), row_starts_.end(), row_starts_.begin());
    context_.require_memory(
        12 * static_cast<double>(row_starts_.back()),
        fmt::format("the {} pairs of regions that are near each other", row_starts_.back()),
        "allow more memory");
    columns_.resize(row_starts_.back());
    values_.resize(row_starts_.back());
    for_each_index(context_, std::ssize(groups), [&](Index id) {
      if (sources_of(id).empty()) return;
      std::vector<std::int32_t> columns;
      for (const std::int32_t source : sources_of(id)) {
        for (Index k = 0; k < groups[source].count; ++k)
          columns.push_back(static_cast<std::int32_t>(groups[source].first + k));
      }
      std::ranges::sort(columns);
      for (Index k = 0; k < groups[id].count; ++k)
        std::ranges::copy(columns, &columns_[row_starts_[groups[id].first + k]]);
    });
  }

  // An entry above the diagonal is copied from its mirror image, where the matrix has that.
  void fill_near_rows() {
    const std::vector<Index> cuts = cut_into_runs(row_starts_, 1'000'000);
    for (Index batch = std::ssize(cuts) - 2; batch >= 0; --batch) {
      const Index begin = row_starts_[cuts[batch]];
      std::vector<Index> mirrors(row_starts_[cuts[batch + 1]] - begin);
      for_each_item(context_, std::span(row_starts_).subspan(cuts[batch], cuts[batch + 1] - cuts[batch] + 1),
                    [&](Index k) {
                      const Index row = cuts[batch] + k;
                      for (Index slot = row_starts_[row]; slot < row_starts_[row + 1]; ++slot) {
                        mirrors[slot - begin] = columns_[slot] > row ? slot_of(columns_[slot], row) : -1;
                      }
                    });
      std::vector<std::pair<Index, Index>> pairs;
      for (Index row = cuts[batch]; row < cuts[batch + 1]; ++row) {
        for (Index slot = row_starts_[row]; slot < row_starts_[row + 1]; ++slot) {
          if (mirrors[slot - begin] < 0) pairs.emplace_back(tree_.order[row], tree_.order[columns_[slot]]);
        }
      }
      std::vector<double> computed = gram_entries(context_, *field_, pairs);
      for (Index k = std::ssize(mirrors) - 1; k >= 0; --k) {
        values_[begin + k] = mirrors[k] < 0 ? computed.back() : values_[mirrors[k]];
        if (mirrors[k] < 0) computed.pop_back();
      }
    }
  }

  const SplineSpace& space_;
  Context context_;
  mutable std::mutex mutex_;
  /// The moments of all the clusters of nodes.
  mutable std::optional<Field> field_;
  GroupTree tree_;
  std::optional<GroupExpansions> far_;
  /// The near entries by rows, with rows and columns in the order of `tree_`.
  std::vector<Index> row_starts_;
  LargeVector<std::int32_t> columns_;
  LargeVector<double> values_;
};

}  // namespace

std::unique_ptr<const GramOperator> make_region_operator(const SplineSpace& space) {
  return std::make_unique<RegionOperator>(space);
}

}  // namespace lamina
