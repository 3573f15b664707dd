#include "lamina/surface/detail/errors/functional_sums.hpp"

#include <utility>

#include "lamina/thinplate/gram.hpp"

namespace lamina {

FunctionalSums::FunctionalSums(Functionals parts, std::vector<Index> starts)
    : parts_(std::move(parts)), starts_(std::move(starts)) {
  if (std::ssize(starts_) == parts_.size() + 1) starts_.clear();
  if (starts_.empty()) return;
  joined_ = parts_;
  joined_.starts.clear();
  for (const Index part : starts_) joined_.starts.push_back(parts_.starts[part]);
  joined_.levels.assign(joined_.size(), Functionals::scattered);
}

FunctionalSums FunctionalSums::select(std::span<const Index> indices) const {
  if (starts_.empty()) return parts_.select(indices);
  std::vector<Index> chosen;
  std::vector<Index> starts{0};
  for (const Index i : indices) {
    for (Index part = starts_[i]; part < starts_[i + 1]; ++part) chosen.push_back(part);
    starts.push_back(std::ssize(chosen));
  }
  return {parts_.select(chosen), std::move(starts)};
}

kernels::HostMatrix FunctionalSums::summed(kernels::HostMatrix by_part) const {
  if (starts_.empty()) return by_part;
  kernels::HostMatrix sums(by_part.rows, size(), 0);
  for (Index i = 0; i < size(); ++i) {
    for (Index part = starts_[i]; part < starts_[i + 1]; ++part) {
      for (Index row = 0; row < sums.rows; ++row) sums(row, i) += by_part(row, part);
    }
  }
  return sums;
}

std::vector<double> FunctionalSums::self_products(const SplineSpace& space,
                                                  const Representers& representers) const {
  if (starts_.empty()) return representers.self_products(parts_);
  std::vector<std::pair<Index, Index>> pairs;
  std::vector<Index> owners;
  for (Index i = 0; i < size(); ++i) {
    for (Index row = starts_[i]; row < starts_[i + 1]; ++row) {
      for (Index column = starts_[i]; column <= row; ++column) pairs.emplace_back(row, column);
    }
    owners.resize(pairs.size(), i);
  }
  const Context& context = space.context();
  const DeviceTree tree(context, parts_, {.keep_apart = true, .ring = space.ring()});
  const Field field(context, tree, space.order());
  const std::vector<double> entries = gram_entries(context, field, field, pairs);
  std::vector<double> products(size());
  for (std::size_t k = 0; k < pairs.size(); ++k)
    products[owners[k]] += (pairs[k].first == pairs[k].second ? 1 : 2) * entries[k];
  return products;
}

}  // namespace lamina
