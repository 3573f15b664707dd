#include "lamina/core/blocks.hpp"

#include <utility>

#include "kernels/backend.hpp"
#include "kernels/kernel.hpp"

namespace lamina {
namespace {

Index blocks_in(Index rows, Index block) {
  return std::max<Index>((rows + block - 1) / block, 1);
}

Index stride_or_repeat(kernels::ConstMatrixView view) {
  return view.columns == 1 ? 0 : view.stride;
}

}  // namespace

DeviceBlock::DeviceBlock(const Context& context, Index rows, Index vectors)
    : rows_(rows),
      stride_((blocks_in(rows, kernels::most_lanes) + 1) * kernels::most_lanes),
      values_(context.backend().memory(), stride_ * vectors) {}

DeviceBlock::DeviceBlock(const Context& context, const VectorBlock& vectors)
    : DeviceBlock(context, std::ssize(vectors[0]), std::ssize(vectors)) {
  to_device(context, vectors, all());
}

VectorBlock to_host(const Context& context, kernels::ConstMatrixView from) {
  VectorBlock block(from.columns);
  for (Index k = 0; k < from.columns; ++k) {
    block[k].resize(from.rows);
    context.backend().memory()->download(block[k].data(), vectors_of(from, k).data,
                                         from.rows * sizeof(double));
  }
  return block;
}

void to_device(const Context& context, const VectorBlock& from, kernels::MatrixView to) {
  for (Index k = 0; k < to.columns; ++k)
    context.backend().memory()->upload(vectors_of(to, k).data, from[k].data(), to.rows * sizeof(double));
}

VectorBlock apply_on_device(const Context& context, const DeviceMapMaker& maker, const VectorBlock& block) {
  // A few at a time, so that a wide block is not held three times.
  constexpr Index most = 10;
  if (block.empty()) return block;
  const Index width = std::min(most, std::ssize(block));
  const DeviceMap map = maker(width);
  DeviceBlock from(context, std::ssize(block[0]), width);
  DeviceBlock to(context, std::ssize(block[0]), width);
  VectorBlock results;
  for (auto first = block.begin(); first != block.end();) {
    const Index count = std::min<Index>(width, block.end() - first);
    to_device(context, {first, first + count}, from.first(count));
    map(from.first(count), to.first(count));
    std::ranges::move(to_host(context, to.first(count)), std::back_inserter(results));
    first += count;
  }
  return results;
}

DeviceMap through_host(const Context& context, BlockMap map) {
  return [context, map = std::move(map)](kernels::ConstMatrixView from, kernels::MatrixView to) {
    to_device(context, map(to_host(context, from)), to);
  };
}

void add_scaled(const Context& context, kernels::ConstMatrixView from, kernels::MatrixView to,
                const Scaling& scaling) {
  using kernels::AddScaled;
  const kernels::Batch batch{blocks_in(to.rows, AddScaled::block), stride_or_repeat(from), to.stride};
  for (Index first = 0; first < to.columns; first += AddScaled::most_vectors) {
    const Index count = std::min<Index>(AddScaled::most_vectors, to.columns - first);
    AddScaled arguments{
        to.rows, from.data + first * batch.from, to.data + first * batch.to, scaling.scales, scaling.index,
        batch};
    for (Index k = 0; k < count; ++k) {
      arguments.keep[k] = scaling.keep[scaling.keep.size() == 1 ? 0 : first + k];
      arguments.factor[k] = scaling.factor[scaling.factor.size() == 1 ? 0 : first + k];
    }
    context.backend().launch({arguments}, count * batch.items);
  }
}

BlockSummer::BlockSummer(Context context, Index rows, Index vectors)
    : context_(std::move(context)),
      parts_(context_.backend().memory(), 2 * vectors * blocks_in(rows, kernels::BlockSums::block)) {}

std::vector<double> BlockSummer::sums(kernels::ConstMatrixView a, kernels::ConstMatrixView b, double bound) {
  for (Index half = 0;; half = parts_.size() / 2 - half) {
    const Index parts = blocks_in(a.rows, kernels::BlockSums::block);
    double* to = parts_.data() + half;
    context_.backend().launch(
        {kernels::BlockSums{
            a.rows, a.data, to, b.data, stride_or_repeat(b), bound, {parts, a.stride, parts}}},
        parts * a.columns);
    if (parts == 1) {
      std::vector<double> results(a.columns);
      parts_.download(results, half);
      return results;
    }
    a = kernels::packed_view(to, parts, a.columns);
    b = {};
    bound = -1;
  }
}

Index vectors_at_once(const Context& context, Index vectors, Index bytes) {
  return context.backend().memory()->is_host() ? 1 : context.batch_size(vectors, bytes);
}

}  // namespace lamina
