#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <mutex>
#include <numeric>

#include "kernels/backend.hpp"
#include "lamina/core/runs.hpp"
#include "lamina/quadrature/held.hpp"
#include "lamina/thinplate/gram.hpp"
#include "lamina/thinplate/gram_operator.hpp"
#include "lamina/thinplate/group_expansions.hpp"

namespace lamina {
namespace {

using kernels::Cluster;

using Pairs = std::vector<std::pair<Index, Index>>;

/// Functionals of other ranks, ready for entries.
struct Guests {
  Guests(const SplineSpace& space, const Functionals& nodes)
      : tree(space.context(), nodes, {.keep_apart = true, .ring = space.ring()}),
        field(space.context(), tree, space.order()) {}

  DeviceTree tree;
  Field field;
};

/// It has the rows of this rank's functionals. Rows count from the first of those, and columns by their
/// positions in the forest.
class RegionOperator final : public GramOperator {
 public:
  explicit RegionOperator(const SplineSpace& space)
      : GramOperator(space.context()),
        space_(space),
        field_(std::in_place, context_, space.tree(), space.order()),
        forest_(space.forest()),
        first_(forest_.clusters[forest_.own_root].first),
        rows_(std::ssize(forest_.own.order)) {
    FieldLists lists = list_field_sources(context_, forest_.own.clusters, forest_.clusters, forest_.roots,
                                          space.order() - 1);
    lay_out_near_rows(forest_.own.clusters, lists.near);
    std::vector<Index> neighbours;
    for (const std::int32_t id : lists.near.sources) {
      const Cluster& group = forest_.clusters[id];
      if (!forest_.is_own(id))
        std::copy_n(&forest_.order[group.first], group.count, std::back_inserter(neighbours));
    }
    RegionOperator::invite(neighbours);
    fill_near_rows();
    far_.emplace(space, *field_, std::move(lists.far));
    mirror_near_rows();
  }

  [[nodiscard]] DeviceMap product(Index vectors) const override {
    const auto by_position = std::make_shared<DeviceBlock>(context_, std::ssize(forest_.order), vectors);
    const auto by_row = std::make_shared<DeviceBlock>(context_, rows_, vectors);
    return [this, by_position, by_row, far = far_.value().product(vectors)](kernels::ConstMatrixView from,
                                                                            kernels::MatrixView to) {
      const kernels::MatrixView ordered = by_position->first(from.columns);
      const kernels::MatrixView sums = by_row->first(from.columns);
      add_scaled(context_, from, ordered, {.index = device_.order.data()});
      far(ordered.block(first_, 0, rows_, from.columns), sums);
      context_.backend().launch(
          {kernels::SparseRows{device_.starts.data(), device_.columns.data(), device_.values.data(),
                               from.columns, ordered.data, ordered.stride, sums.data, sums.stride}},
          rows_);
      add_scaled(context_, sums, to, {.index = device_.rows.data()});
      complete_rows(to);
    };
  }

  void invite(std::span<const Index> guests) const override {
    if (node_ranks(context_) == nullptr) return;
    std::vector<Index> wanted;
    std::ranges::copy_if(guests, std::back_inserter(wanted),
                         [&](Index i) { return !space_.functionals().holds(i); });
    guests_.reset();
    const Functionals nodes = fetch_nodes(context_, space_.functionals(), std::move(wanted));
    if (nodes.nodes() > 0) guests_.emplace(space_, nodes);
  }

  void trim() const override {
    const std::lock_guard lock(mutex_);
    field_.reset();
    guests_.reset();
  }

  [[nodiscard]] std::vector<double> entries(std::span<const std::pair<Index, Index>> pairs) const override {
    std::vector<Index> slots(pairs.size());
    for_each_index(context_, std::ssize(pairs), [&](Index k) {
      const Index row = forest_.positions[pairs[k].first];
      const Index column = forest_.positions[pairs[k].second];
      slots[k] = is_row(row - first_) ? slot_of(row - first_, column) : slot_of(column - first_, row);
    });
    Pairs missing;
    for (std::size_t k = 0; k < pairs.size(); ++k) {
      if (slots[k] < 0) missing.push_back(pairs[k]);
    }
    const std::lock_guard lock(mutex_);
    if (!field_) field_.emplace(context_, space_.tree(), space_.order());
    const std::vector<double> found = computed(missing);
    std::vector<double> values(pairs.size());
    for (std::size_t k = 0, next = 0; k < pairs.size(); ++k)
      values[k] = slots[k] < 0 ? found[next++] : values_[slots[k]];
    return values;
  }

 private:
  [[nodiscard]] bool is_row(Index row) const { return row >= 0 && row < rows_; }

  [[nodiscard]] std::vector<double> computed(const Pairs& pairs) const {
    if (!guests_) return gram_entries(context_, *field_, *field_, pairs);
    // By how many of the two are guests, with a guest second. No row keeps the entries between two guests, so
    // the same ones come many times.
    std::array<Pairs, 3> kinds;
    const auto is_guest = [&](Index i) { return space_.functionals().holds(i) ? 0 : 1; };
    for (auto [a, b] : pairs) {
      if (is_guest(a) == 1 && (is_guest(b) == 0 || b < a)) std::swap(a, b);
      kinds[is_guest(a) + is_guest(b)].emplace_back(a, b);
    }
    std::ranges::sort(kinds[2]);
    kinds[2].erase(std::ranges::unique(kinds[2]).begin(), kinds[2].end());
    const std::array found{gram_entries(context_, *field_, *field_, kinds[0]),
                           gram_entries(context_, *field_, guests_->field, kinds[1]),
                           gram_entries(context_, guests_->field, guests_->field, kinds[2])};
    std::vector<double> values(pairs.size());
    std::array<Index, 2> next{};
    std::ranges::transform(pairs, values.begin(), [&](const std::pair<Index, Index>& pair) {
      const int kind = is_guest(pair.first) + is_guest(pair.second);
      if (kind < 2) return found[kind][next[kind]++];
      const std::pair<Index, Index> key = std::minmax(pair.first, pair.second);
      return found[2][std::ranges::lower_bound(kinds[2], key) - kinds[2].begin()];
    });
    return values;
  }

  void mirror_near_rows() {
    const kernels::MemoryHandle memory = context_.backend().memory();
    std::vector<std::int32_t> rows(forest_.positions.size(), -1);
    for (std::int32_t row = 0; row < rows_; ++row) rows[forest_.own.order[row]] = row;
    device_ = {{memory, row_starts_},
               {memory, columns_},
               {memory, values_},
               {memory, std::vector<std::int32_t>(forest_.order.begin(), forest_.order.end())},
               {memory, rows}};
  }

  /// Where the sparse matrix has an entry, or -1.
  [[nodiscard]] Index slot_of(Index row, Index column) const {
    if (!is_row(row)) return -1;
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
    row_starts_.assign(rows_ + 1, 0);
    for (Index id = 0; id < std::ssize(groups); ++id) {
      Index length = 0;
      for (const std::int32_t source : sources_of(id)) length += forest_.clusters[source].count;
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
        for (Index k = 0; k < forest_.clusters[source].count; ++k)
          columns.push_back(static_cast<std::int32_t>(forest_.clusters[source].first + k));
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
                        mirrors[slot - begin] = columns_[slot] > first_ + row
                                                    ? slot_of(columns_[slot] - first_, first_ + row)
                                                    : -1;
                      }
                    });
      Pairs pairs;
      for (Index row = cuts[batch]; row < cuts[batch + 1]; ++row) {
        for (Index slot = row_starts_[row]; slot < row_starts_[row + 1]; ++slot) {
          if (mirrors[slot - begin] < 0)
            pairs.emplace_back(forest_.own.order[row], forest_.order[columns_[slot]]);
        }
      }
      std::vector<double> found = computed(pairs);
      for (Index k = std::ssize(mirrors) - 1; k >= 0; --k) {
        values_[begin + k] = mirrors[k] < 0 ? found.back() : values_[mirrors[k]];
        if (mirrors[k] < 0) found.pop_back();
      }
    }
  }

  const SplineSpace& space_;
  mutable std::mutex mutex_;
  /// The moments of all the clusters of nodes.
  mutable std::optional<Field> field_;
  mutable std::optional<Guests> guests_;
  const Forest& forest_;
  Index first_;
  Index rows_;
  std::optional<GroupExpansions> far_;
  /// The near entries by rows.
  std::vector<Index> row_starts_;
  LargeVector<std::int32_t> columns_;
  LargeVector<double> values_;
  struct {
    kernels::Mirror<Index> starts;
    kernels::Mirror<std::int32_t> columns;
    kernels::Mirror<double> values;
    /// The functional at each position, and the row of each functional or -1.
    kernels::DeviceArray<std::int32_t> order;
    kernels::DeviceArray<std::int32_t> rows;
  } device_;
};

}  // namespace

std::unique_ptr<const GramOperator> make_region_operator(const SplineSpace& space) {
  return std::make_unique<RegionOperator>(space);
}

}  // namespace lamina
