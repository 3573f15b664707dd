#include "lamina/thinplate/group_expansions.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "kernels/backend.hpp"
#include "lamina/core/division.hpp"

namespace lamina {

GroupExpansions::GroupExpansions(const SplineSpace& space, const Field& field, SourceLists far)
    : context_(space.context()),
      tree_(space.forest().own),
      tables_(context_, space.order(), space.tree().host()),
      constant_(field.constant()),
      size_(kernels::expansion_size(tables_.degree())),
      moments_(context_.backend().memory(), std::ssize(tree_.order) * size_),
      remote_(context_, space.forest(), std::array{&far}, std::ssize(tree_.clusters)),
      clusters_(context_.backend().memory(), std::ssize(tree_.clusters) + std::ssize(remote_.discs())),
      parents_(context_.backend().memory(), tree_.parents),
      leaves_(context_.backend().memory(), tree_.leaves),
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
    memory->copy(moments_.data() + first * size_, moments.data(), count * size_ * sizeof(double));
  }
}

DeviceMap GroupExpansions::product(Index vectors) const {
  const Index terms = clusters_.size() * size_;
  // Ranks must all exchange as many vectors' moments at a time.
  const Index at_once = node_ranks(context_) != nullptr ? 1 : vectors_at_once(context_, vectors, 16 * terms);
  const auto moments = std::make_shared<DeviceBlock>(context_, terms, at_once);
  const auto locals = std::make_shared<DeviceBlock>(context_, std::ssize(tree_.clusters) * size_, at_once);
  return [this, at_once, moments, locals](kernels::ConstMatrixView from, kernels::MatrixView to) {
    for (Index first = 0; first < from.columns; first += at_once) {
      const kernels::ConstMatrixView some = vectors_of(from, first, at_once);
      multiply(some, moments->first(some.columns), locals->first(some.columns),
               vectors_of(to, first, at_once));
    }
  };
}

void GroupExpansions::multiply(kernels::ConstMatrixView from, kernels::MatrixView moments,
                               kernels::MatrixView locals, kernels::MatrixView to) const {
  const kernels::Backend& backend = context_.backend();
  const Index own = std::ssize(tree_.clusters);
  const auto size = static_cast<int>(size_);
  backend.launch({kernels::GroupMoments{size,
                                        clusters_.data(),
                                        moments_.data(),
                                        from.data,
                                        moments.data,
                                        {own, from.stride, moments.stride}}},
                 own * from.columns);
  const TreeDepths depths{clusters_.data(), parents_.data(), tree_.depth_starts};
  depths.merge_up(backend, tables_, moments);
  if (const std::vector<double> others = remote_.fetch(moments.data, size_, {}); !others.empty())
    backend.memory()->upload(moments.data + own * size_, others.data(), others.size() * sizeof(double));
  backend.launch({kernels::FarField{tables_.degree(),
                                    tables_.series(),
                                    clusters_.data(),
                                    {clusters_.data(), moments.data},
                                    {far_ranges_.data(), far_sources_.data()},
                                    locals.data,
                                    {own, moments.stride, locals.stride}}},
                 own * from.columns);
  depths.shift_down(backend, tables_, locals);
  backend.launch({kernels::GroupValues{size,
                                       constant_,
                                       leaves_.data(),
                                       moments_.data(),
                                       locals.data,
                                       to.data,
                                       {to.rows, locals.stride, to.stride}}},
                 to.rows * to.columns);
}

}  // namespace lamina
