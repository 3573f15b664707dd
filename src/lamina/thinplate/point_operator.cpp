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
      : space_(space),
        tree_(space.context(), space.functionals(), {.leaf_nodes = 32}),
        far_(list_field_sources(space.context(), tree_.host().clusters, tree_.host().clusters, {0},
                                space.order() - 1)),
        near_(std::exchange(far_.near, {})),
        near_ranges_(space.context().backend().memory(), near_.ranges),
        near_sources_(space.context().backend().memory(), near_.sources),
        held_(held_functionals(space.functionals())),
        places_(2 * space.functionals().size()) {
    for (Index j = 0; j < std::ssize(held_); ++j)
      std::ranges::copy(space.functionals().node(j), &places_[2 * held_[j]]);
    add_up(space.context(), "the sites", places_);
    if (node_ranks(space.context()) == nullptr) return;
    forest_.emplace(space.context(), tree_.host());
    remote_.emplace(space.context(), space.functionals(), 0, *forest_, &tree_, space.order());
  }

  [[nodiscard]] Block times_block(const Block& coefficients) const override {
    Block products;
    for (const std::vector<double>& vector : coefficients) {
      const Field field(space_.context(), tree_, space_.order(), vector);
      const LargeVector<double> values =
          remote_ ? remote_->at_nodes(field, vector, far_) : field.at_nodes(tree_, far_);
      std::vector<double>& product = products.emplace_back(vector.size());
      for (std::size_t j = 0; j < held_.size(); ++j) product[held_[j]] = values[j];
    }
    for (Index first = 0; first < std::ssize(products); first += sets) {
      const Index count = std::min(sets, std::ssize(products) - first);
      add_near_sums(std::span(coefficients).subspan(first, count), std::span(products).subspan(first, count));
    }
    for (std::vector<double>& product : products) add_up(space_.context(), "a product", product);
    return products;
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

  void add_near_sums(std::span<const std::vector<double>> coefficients,
                     std::span<std::vector<double>> products) const {
    const Context& context = space_.context();
    const kernels::MemoryHandle memory = context.backend().memory();
    const ClusterTree& tree = tree_.host();
    const Index n = tree.nodes();
    LargeVector<double> charges(n * sets);
    for_each_index(context, n, [&](Index j) {
      for (Index set = 0; set < sets; ++set)
        charges[j * sets + set] = set < std::ssize(coefficients) ? coefficients[set][tree.owners[j]] : 0;
    });
    const kernels::Mirror<double> device_charges(memory, charges);
    kernels::DeviceArray<double> sums(memory, n * sets);
    context.backend().launch({kernels::NearBlock{space_.order() - 1,
                                                 tree_.view(),
                                                 tree_.leaves(),
                                                 {near_ranges_.data(), near_sources_.data()},
                                                 device_charges.data(),
                                                 n,
                                                 sums.data()}},
                             std::ssize(tree.leaves));
    sums = std::move(sums).moved_to(kernels::host_memory());
    const double constant = green_constant(2, space_.order());
    for_each_index(context, n, [&](Index j) {
      for (Index set = 0; set < std::ssize(products); ++set)
        products[set][tree.owners[j]] += constant * sums.data()[set * n + j];
    });
  }

  const SplineSpace& space_;
  DeviceTree tree_;
  FieldLists far_;
  SourceLists near_;
  kernels::Mirror<kernels::ListView::Range> near_ranges_;
  kernels::Mirror<std::int32_t> near_sources_;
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
