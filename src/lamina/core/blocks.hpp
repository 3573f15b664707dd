#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <vector>

#include "kernels/dense_algebra.hpp"
#include "kernels/device_array.hpp"
#include "lamina/core/context.hpp"

// Vectors that an iteration treats together. In the back end's memory they are the columns of a view.
namespace lamina {

/// Vectors of one length, on the host.
using VectorBlock = std::vector<std::vector<double>>;
/// Applies a symmetric matrix to each vector of a block.
using BlockMap = std::function<VectorBlock(const VectorBlock&)>;

/// The same in the back end's memory. It keeps its own work space, so it serves one thread at a time.
using DeviceMap = std::function<void(kernels::ConstMatrixView from, kernels::MatrixView to)>;
/// Makes a DeviceMap for up to that many vectors.
using DeviceMapMaker = std::function<DeviceMap(Index vectors)>;

/// Room for some vectors, with the spare entries that kernels may load past the end of each.
class DeviceBlock {
 public:
  DeviceBlock(const Context& context, Index rows, Index vectors);
  /// There must be at least one.
  DeviceBlock(const Context& context, const VectorBlock& vectors);

  [[nodiscard]] kernels::MatrixView first(Index vectors) { return {values_.data(), rows_, vectors, stride_}; }
  [[nodiscard]] kernels::MatrixView all() { return first(values_.size() / stride_); }
  void zero() { values_.zero(); }

 private:
  Index rows_;
  Index stride_;
  kernels::DeviceArray<double> values_;
};

/// Some of a view's vectors.
template <class T>
[[nodiscard]] kernels::BasicMatrixView<T> vectors_of(kernels::BasicMatrixView<T> view, Index first,
                                                     Index count = 1) {
  return view.block(0, first, view.rows, std::min(count, view.columns - first));
}

[[nodiscard]] VectorBlock to_host(const Context& context, kernels::ConstMatrixView from);
void to_device(const Context& context, const VectorBlock& from, kernels::MatrixView to);

/// Each gives a map of one kind as one of the other, at the price of copies.
[[nodiscard]] VectorBlock apply_on_device(const Context& context, const DeviceMapMaker& maker,
                                          const VectorBlock& block);
[[nodiscard]] DeviceMap through_host(const Context& context, BlockMap map);

/// to = keep to + factor scales from[index]. The first two have a number for each vector, or one for all; the
/// last two are in the back end's memory, with an entry for each row of `to`. A negative index gives 0.
struct Scaling {
  std::vector<double> keep{0.0};
  std::vector<double> factor{1.0};
  const double* scales = nullptr;
  const std::int32_t* index = nullptr;
};
/// A `from` of one vector serves for each of `to`.
void add_scaled(const Context& context, kernels::ConstMatrixView from, kernels::MatrixView to,
                const Scaling& scaling = {});

/// Sums over each vector, in an order that no number of threads changes. Only the results reach the host.
class BlockSummer {
 public:
  /// For blocks of up to this size.
  BlockSummer(Context context, Index rows, Index vectors);

  /// A `b` of one vector serves for each of `a`.
  [[nodiscard]] std::vector<double> products(kernels::ConstMatrixView a, kernels::ConstMatrixView b) {
    return sums(a, b, -1);
  }
  /// How many entries are NaN, or of a magnitude above `bound`, which must not be negative.
  [[nodiscard]] std::vector<double> counts_above(kernels::ConstMatrixView a, double bound) {
    return sums(a, {}, bound);
  }

 private:
  [[nodiscard]] std::vector<double> sums(kernels::ConstMatrixView a, kernels::ConstMatrixView b,
                                         double bound);

  Context context_;
  /// Two halves, for the sums of one round and of the next.
  kernels::DeviceArray<double> parts_;
};

/// How many of the vectors a pass over a tree should take at once, if each needs that many bytes. Only a
/// device gains from more than one.
[[nodiscard]] Index vectors_at_once(const Context& context, Index vectors, Index bytes);

}  // namespace lamina
