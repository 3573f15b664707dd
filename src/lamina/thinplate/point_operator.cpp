#include <cmath>
#include <utility>

#include "kernels/backend.hpp"
#include "lamina/core/runs.hpp"
#include "lamina/quadrature/held.hpp"
#include "lamina/thinplate/divided/remote_sources.hpp"
#include "lamina/thinplate/gram_operator.hpp"

namespace lamina {
namespace {

class PointOperator final : public GramOperator {
 public:
  explicit PointOperator(const SplineSpace& space)
      : GramOperator(space.context()),
        space_(space),
        tree_(space.context(), space.functionals(), {.leaf_nodes = 32}),
        tables_(context_, space.order(), tree_.host()),
        far_(list_field_sources(space.context(), tree_.host().clusters, tree_.host().clusters, {0},
                                space.order() - 1)),
        near_(std::exchange(far_.near, {})),
        near_lists_(context_.backend().memory(), near_),
        far_lists_(context_.backend().memory(), far_.far),
        held_(held_functionals(space.functionals())),
        places_(2 * space.functionals().size()) {
    for (Index j = 0; j < std::ssize(held_); ++j)
      std::ranges::copy(space.functionals().node(j), &places_[2 * held_[j]]);
    add_up(space.context(), "the sites", places_);
    std::vector<std::int32_t> nodes(space.functionals().size(), -1);
    for (std::int32_t j = 0; j < tree_.host().nodes(); ++j) nodes[tree_.host().owners[j]] = j;
    nodes_ = {context_.backend().memory(), nodes};
    if (node_ranks(space.context()) == nullptr) return;
    forest_.emplace(space.context(), tree_.host());
    remote_.emplace(space.context(), space.functionals(), 0, *forest_, &tree_, space.order());
  }

  [[nodiscard]] DeviceMap product(Index vectors) const override {
    const Index n = tree_.host().nodes();
    const Index terms = std::ssize(tree_.host().clusters) * kernels::expansion_size(tables_.degree());
    const Index at_once = remote_ ? 0 : vectors_at_once(context_, std::min(vectors, sets), 16 * terms);
    const auto work = std::make_shared<Work>(Work{
        {context_, n, sets}, {context_, n, sets}, {context_, terms, at_once}, {context_, terms, at_once}});
    work->charges.zero();
    work->sums.zero();
    return [this, work](kernels::ConstMatrixView from, kernels::MatrixView to) {
      for (Index first = 0; first < from.columns; first += sets)
        multiply(vectors_of(from, first, sets), vectors_of(to, first, sets), *work);
      if (remote_) add_far_of_all_ranks(from, to);
      complete_rows(to);
    };
  }

  [[nodiscard]] std::vector<double> entries(std::span<const std::pair<Index, Index>> pairs) const override {
    const double constant = green_constant(2, space_.order());
    std::vector<double> values(pairs.size());
    for_each_index(space_.context(), std::ssize(pairs), [&](Index k) {
      const double* a = &places_[2 * pairs[k].first];
      const double* b = &places_[2 * pairs[k].second];
      const double squared = (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]);
      values[k] = squared > 0 ? constant * std::log(squared) / 2 : 0;
      for (int power = 1; power < space_.order(); ++power) values[k] *= squared;
    });
    return values;
  }

 private:
  static constexpr Index sets = kernels::NearBlock::sets;

  /// By the tree's nodes, and by its clusters.
  struct Work {
    DeviceBlock charges;
    DeviceBlock sums;
    DeviceBlock moments;
    DeviceBlock locals;
  };

  /// For up to `sets` vectors. Where ranks divide the nodes, it takes only this one's near sums.
  void multiply(kernels::ConstMatrixView from, kernels::MatrixView to, Work& work) const {
    const kernels::MatrixView charges = work.charges.first(from.columns);
    const kernels::MatrixView sums = work.sums.first(from.columns);
    add_scaled(context_, from, charges, {.index = tree_.owners()});
    const Index at_once = work.moments.all().columns;
    if (remote_) work.sums.zero();
    for (Index first = 0; first < from.columns && !remote_; first += at_once)
      find_far_sums(vectors_of(charges, first, at_once), vectors_of(sums, first, at_once), work);
    context_.backend().launch(
        {kernels::NearBlock{tables_.degree(), tree_.view(), tree_.leaves(), near_lists_.view(), charges.data,
                            charges.stride, sums.data}},
        std::ssize(tree_.host().leaves));
    add_scaled(context_, sums, to, {.factor = {green_constant(2, space_.order())}, .index = nodes_.data()});
  }

  void find_far_sums(kernels::ConstMatrixView charges, kernels::MatrixView sums, Work& work) const {
    const kernels::MatrixView moments = work.moments.first(charges.columns);
    const kernels::MatrixView locals = work.locals.first(charges.columns);
    const kernels::Cluster* clusters = tree_.view().clusters;
    const kernels::Batch batch{std::ssize(tree_.host().clusters), moments.stride, locals.stride};
    tree_.find_moments(tables_, charges, moments);
    context_.backend().launch({kernels::FarField{tables_.degree(),
                                                 tables_.series(),
                                                 clusters,
                                                 {clusters, moments.data},
                                                 far_lists_.view(),
                                                 locals.data,
                                                 batch}},
                              batch.items * charges.columns);
    tree_.find_values(tables_, locals, sums);
  }

  void add_far_of_all_ranks(kernels::ConstMatrixView from, kernels::MatrixView to) const {
    const VectorBlock coefficients = to_host(context_, from);
    VectorBlock products = to_host(context_, to);
    for (std::size_t k = 0; k < products.size(); ++k) {
      const Field field(context_, tree_, space_.order(), coefficients[k]);
      const LargeVector<double> values = remote_.value().at_nodes(field, coefficients[k], far_);
      for (std::size_t j = 0; j < held_.size(); ++j) products[k][held_[j]] += values[j];
    }
    to_device(context_, products, to);
  }

  const SplineSpace& space_;
  DeviceTree tree_;
  GreenTables tables_;
  FieldLists far_;
  SourceLists near_;
  MirroredLists near_lists_;
  MirroredLists far_lists_;
  /// The position of each site in the tree, or -1.
  kernels::DeviceArray<std::int32_t> nodes_;
  /// The site of each node, and the coordinates of all sites.
  std::vector<Index> held_;
  std::vector<double> places_;
  /// Only where ranks divide the nodes.
  std::optional<Forest> forest_;
  std::optional<RemoteSources> remote_;
};

}  // namespace

std::unique_ptr<const GramOperator> make_point_operator(const SplineSpace& space) {
  return std::make_unique<PointOperator>(space);
}

}  // namespace lamina
