#include "lamina/thinplate/group_expansions.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "kernels/backend.hpp"
#include "lamina/core/runs.hpp"

namespace lamina {

GroupExpansions::GroupExpansions(const SplineSpace& space, const Field& field, SourceLists far)
    : context_(space.context()),
      tree_(space.forest().own),
      tables_(context_, space.order(), space.tree().host()),
      constant_(field.constant()),
      size_(kernels::expansion_size(tables_.degree())),
      moments_(std::ssize(tree_.order) * size_),
      remote_(context_, space.forest(), std::array{&far}, std::ssize(tree_.clusters)),
      clusters_(context_.backend().memory(), std::ssize(tree_.clusters) + std::ssize(remote_.discs())),
      parents_(context_.backend().memory(), tree_.parents),
      far_ranges_(context_.backend().memory(), far.ranges),
      far_sources_(context_.backend().memory(), far.sources) {
  clusters_.upload(tree_.clusters);
  clusters_.upload(remote_.discs(), std::ssize(tree_.clusters));
  centre_moments(field);
}

// Each functional and an empty twin are merged into a copy of their group's disc. A batch has those discs
// first, and then the pairs.
void GroupExpansions::centre_moments(const Field& field) {
  constexpr Index batch = 1024;
  const kernels::MemoryHandle memory = context_.backend().memory();
  const ClusterTree& whole = field.tree().host();
  LargeVector<double> upper((2 * std::ssize(tree_.order) - 1) * size_);
  memory->download(upper.data(), field.moments().moments, upper.size() * sizeof(double));
  for (Index first = 0; first < std::ssize(tree_.order); first += batch) {
    const Index count = std::min(batch, std::ssize(tree_.order) - first);
    std::vector<kernels::Cluster> discs(3 * count);
    std::vector<double> given(3 * count * size_);
    std::vector<std::int32_t> parents(count);
    std::iota(parents.begin(), parents.end(), 0);
    for (Index k = 0; k < count; ++k) {
      const Index root = whole.roots[tree_.order[first + k]];
      const Index child = count + 2 * k;
      discs[k] = tree_.clusters[tree_.leaves[first + k]];
      discs[k].child = static_cast<std::int32_t>(child);
      discs[child] = discs[child + 1] = whole.clusters[root];
      std::copy_n(&upper[root * size_], size_, &given[child * size_]);
    }
    const kernels::Mirror<kernels::Cluster> device_discs(memory, discs);
    const kernels::Mirror<std::int32_t> device_parents(memory, parents);
    kernels::DeviceArray<double> moments(memory, given);
    context_.backend().launch({kernels::MergeMoments{tables_.degree(), tables_.series(), device_discs.data(),
                                                     device_parents.data(), moments.data()}},
                              count);
    moments.download(std::span(moments_).subspan(first * size_, count * size_));
  }
}

kernels::DeviceArray<double> GroupExpansions::leaf_moments(std::span<const double> coefficients) const {
  kernels::DeviceArray<double> moments(kernels::host_memory(), clusters_.size() * size_);
  for_each_index(context_, std::ssize(tree_.clusters), [&](Index id) {
    const kernels::Cluster& group = tree_.clusters[id];
    if (group.child >= 0) return;
    double* sums = moments.data() + id * size_;
    std::fill_n(sums, size_, 0.0);
    for (Index i = group.first; i < group.first + group.count; ++i) {
      std::transform(sums, sums + size_, &moments_[i * size_], sums,
                     [c = coefficients[i]](double sum, double moment) { return sum + c * moment; });
    }
  });
  return std::move(moments).moved_to(context_.backend().memory());
}

std::vector<double> GroupExpansions::times(std::span<const double> coefficients) const {
  const kernels::Backend& backend = context_.backend();
  kernels::DeviceArray<double> moments = leaf_moments(coefficients);
  const TreeDepths depths{clusters_.data(), parents_.data(), tree_.depth_starts};
  depths.merge_up(backend, tables_, moments.data());
  const Index own_size = std::ssize(tree_.clusters) * size_;
  moments.upload(remote_.fetch(moments.data(), size_, {}), own_size);
  kernels::DeviceArray<double> locals(backend.memory(), own_size);
  backend.launch({kernels::FarField{tables_.degree(),
                                    tables_.series(),
                                    clusters_.data(),
                                    {clusters_.data(), moments.data()},
                                    {far_ranges_.data(), far_sources_.data()},
                                    locals.data()}},
                 std::ssize(tree_.clusters));
  depths.shift_down(backend, tables_, locals.data());
  locals = std::move(locals).moved_to(kernels::host_memory());

  std::vector<double> product(coefficients.size());
  for_each_index(context_, std::ssize(product), [&](Index i) {
    double sum = 0;
    // Rows of real and of imaginary parts take turns.
    for (Index row = 0; row < size_ / kernels::expansion_terms; ++row) {
      const double* local = locals.data() + tree_.leaves[i] * size_ + row * kernels::expansion_terms;
      sum += (row % 2 == 0 ? 1 : -1) *
             std::transform_reduce(local, local + kernels::expansion_terms,
                                   &moments_[i * size_ + row * kernels::expansion_terms], 0.0);
    }
    product[i] = constant_ * sum;
  });
  return product;
}

}  // namespace lamina
