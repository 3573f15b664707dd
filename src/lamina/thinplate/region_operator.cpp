#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "kernels/backend.hpp"
#include "lamina/core/runs.hpp"
#include "lamina/thinplate/gram.hpp"
#include "lamina/thinplate/gram_operator.hpp"
#include "lamina/thinplate/interactions.hpp"

namespace lamina {
namespace {

using kernels::Cluster;

/// Functionals meet in groups of up to this many. Larger groups trade expansions for a larger sparse matrix.
constexpr int group_size = 10;

/// The upper part of a tree, with functionals in the place of nodes: each leaf is one functional.
struct FunctionalTree {
  explicit FunctionalTree(const ClusterTree& tree)
      : clusters(tree.clusters.begin(), tree.clusters.begin() + 2 * std::ssize(tree.roots) - 1),
        order(tree.roots.size()) {
    for (const std::int32_t root : tree.roots) clusters[root].child = -1;
    // Children come after their parents.
    for (Index id = std::ssize(clusters) - 1; id >= 0; --id) {
      const Index child = clusters[id].child;
      clusters[id].count = child < 0 ? 1 : clusters[child].count + clusters[child + 1].count;
    }
    for (const Cluster& cluster : clusters) {
      if (cluster.child < 0) continue;
      clusters[cluster.child].first = cluster.first;
      clusters[cluster.child + 1].first = cluster.first + clusters[cluster.child].count;
    }
    for (Index i = 0; i < std::ssize(order); ++i) order[clusters[tree.roots[i]].first] = i;
    list_parents_by_depth(clusters, parents, depth_starts);
  }

  std::vector<Cluster> clusters;
  /// The functional at each position.
  std::vector<Index> order;
  std::vector<std::int32_t> parents;
  std::vector<Index> depth_starts;
};

class RegionOperator final : public GramOperator {
 public:
  explicit RegionOperator(const SplineSpace& space)
      : context_(space.context()),
        field_(context_, space.tree(), space.order()),
        roots_(space.tree().host().roots),
        tree_(space.tree().host()),
        size_(kernels::expansion_size(space.order() - 1)),
        moments_(std::ssize(tree_.clusters) * size_) {
    const kernels::MemoryHandle memory = context_.backend().memory();
    memory->download(moments_.data(), field_.moments().moments, moments_.size() * sizeof(double));
    std::vector<Cluster> groups = tree_.clusters;
    for (Cluster& cluster : groups) cluster.child = cluster.count <= group_size ? -1 : cluster.child;
    const FieldLists lists = list_field_sources(context_, groups, groups, 0);
    clusters_ = {memory, tree_.clusters};
    parents_ = {memory, tree_.parents};
    far_ranges_ = {memory, lists.far.ranges};
    far_sources_ = {memory, lists.far.sources};
    lay_out_near_rows(groups, lists.near);
    fill_near_rows();
  }

  [[nodiscard]] std::vector<double> times(std::span<const double> coefficients) const override {
    const kernels::DeviceArray<double> locals = far_field(coefficients);
    std::vector<double> ordered(roots_.size());
    std::ranges::transform(tree_.order, ordered.begin(), [&](Index i) { return coefficients[i]; });
    std::vector<double> product(roots_.size());
    for_each_item(context_, row_starts_, [&](Index row) {
      const Index i = tree_.order[row];
      double far = 0;
      for (Index part = 0; part < size_ / kernels::expansion_terms; ++part) {
        const Index first = roots_[i] * size_ + part * kernels::expansion_terms;
        const double* local = locals.data() + first;
        far += (part % 2 == 0 ? 1 : -1) *
               std::transform_reduce(local, local + kernels::expansion_terms, &moments_[first], 0.0);
      }
      product[i] =
          field_.constant() * far +
          std::transform_reduce(values_.begin() + row_starts_[row], values_.begin() + row_starts_[row + 1],
                                columns_.begin() + row_starts_[row], 0.0, std::plus(),
                                [&](double value, std::int32_t column) { return value * ordered[column]; });
    });
    return product;
  }

  [[nodiscard]] std::vector<double> entries(std::span<const std::pair<Index, Index>> pairs) const override {
    std::vector<Index> slots(pairs.size());
    for_each_index(context_, std::ssize(pairs),
                   [&](Index k) { slots[k] = slot_of(position(pairs[k].first), position(pairs[k].second)); });
    std::vector<std::pair<Index, Index>> missing;
    for (std::size_t k = 0; k < pairs.size(); ++k) {
      if (slots[k] < 0) missing.push_back(pairs[k]);
    }
    const std::vector<double> computed = gram_entries(context_, field_, missing);
    std::vector<double> values(pairs.size());
    for (std::size_t k = 0, next = 0; k < pairs.size(); ++k)
      values[k] = slots[k] < 0 ? computed[next++] : values_[slots[k]];
    return values;
  }

 private:
  [[nodiscard]] Index position(Index functional) const { return tree_.clusters[roots_[functional]].first; }

  /// Where the sparse matrix has an entry, or -1.
  [[nodiscard]] Index slot_of(Index row, Index column) const {
    const auto end = columns_.begin() + row_starts_[row + 1];
    const auto found = std::lower_bound(columns_.begin() + row_starts_[row], end, column);
    return found != end && *found == column ? found - columns_.begin() : -1;
  }

  void lay_out_near_rows(const std::vector<Cluster>& groups, const SourceLists& near) {
    const auto sources_of = [&](Index id) {
      return std::span(near.sources)
          .subspan(near.ranges[id].begin, near.ranges[id].end - near.ranges[id].begin);
    };
    row_starts_.assign(roots_.size() + 1, 0);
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
      std::vector<double> computed = gram_entries(context_, field_, pairs);
      for (Index k = std::ssize(mirrors) - 1; k >= 0; --k) {
        values_[begin + k] = mirrors[k] < 0 ? computed.back() : values_[mirrors[k]];
        if (mirrors[k] < 0) computed.pop_back();
      }
    }
  }

  /// The local expansion of every cluster, in host memory.
  [[nodiscard]] kernels::DeviceArray<double> far_field(std::span<const double> coefficients) const {
    const kernels::Backend& backend = context_.backend();
    kernels::DeviceArray<double> moments(kernels::host_memory(), std::ssize(moments_));
    for_each_index(context_, std::ssize(roots_), [&](Index i) {
      const Index first = roots_[i] * size_;
      for (Index k = first; k < first + size_; ++k) moments.data()[k] = coefficients[i] * moments_[k];
    });
    moments = std::move(moments).moved_to(backend.memory());
    const TreeDepths depths{clusters_.data(), parents_.data(), tree_.depth_starts};
    depths.merge_up(backend, field_.tables(), moments.data());
    kernels::DeviceArray<double> locals(backend.memory(), moments.size());
    backend.launch({kernels::FarField{field_.tables().degree(),
                                      field_.tables().series(),
                                      clusters_.data(),
                                      {clusters_.data(), moments.data()},
                                      {far_ranges_.data(), far_sources_.data()},
                                      locals.data()}},
                   std::ssize(tree_.clusters));
    depths.shift_down(backend, field_.tables(), locals.data());
    return std::move(locals).moved_to(kernels::host_memory());
  }

  Context context_;
  Field field_;
  std::span<const std::int32_t> roots_;
  FunctionalTree tree_;
  /// Of an expansion; and the moments of the clusters of `tree_`, for coefficients of 1.
  Index size_;
  LargeVector<double> moments_;
  kernels::DeviceArray<Cluster> clusters_;
  kernels::DeviceArray<std::int32_t> parents_;
  kernels::DeviceArray<kernels::ListView::Range> far_ranges_;
  kernels::DeviceArray<std::int32_t> far_sources_;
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
