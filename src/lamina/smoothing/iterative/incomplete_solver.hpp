#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "lamina/core/blocks.hpp"
#include "lamina/smoothing/iterative/sparse_factor.hpp"

namespace lamina {

/// Applies V (I + shift V'W^-1 V)^-1 V' to three digits, in time and memory in proportion to n.
///
/// For values r that is V V' f, where (V V' + W / shift) f = W r / shift. V is triangular, so the incomplete
/// Cholesky factor of this matrix on the pattern of V errs only in how it carries W from the fine data to the
/// coarse. A few steps of conjugate gradients make up for that.
class IncompleteSolver {
 public:
  IncompleteSolver(const SparseFactor& factor, std::span<const double> weights);

  /// Factorises, for a positive shift. Returns whether a trial then converges quickly.
  [[nodiscard]] bool set_shift(double shift);
  /// Takes up to that many vectors, in little more time than one. Several threads may call it at once.
  static constexpr int most_at_once = 6;
  void apply(std::span<const std::vector<double>> block, std::span<std::vector<double>> results) const;

  /// Whether the back end has a SparseAlgebra for it. Several ranks stay on the host, since they must all
  /// round alike, and such a library sums in no fixed order.
  [[nodiscard]] bool suits_device(const Context& context) const;
  /// The same map there, until the shift changes; or V V', unless it is `shifted`.
  [[nodiscard]] DeviceMap on_device(const Context& context, Index vectors, bool shifted) const;

 private:
  /// A rougher answer only slows the iteration that it serves, whose own residual is checked.
  static constexpr double tolerance = 1e-3;
  static constexpr int most_steps = 200;

  class OnDevice;
  template <int width>
  class Bundle;

  void factorise();

  /// The datum at each position. Each comes after its predecessors, and those near in space stay near.
  std::vector<Index> data_;
  std::vector<double> weights_;
  /// For each position, its predecessors in ascending order and then itself, with their entries in V. An
  /// anchor has the anchors before it, and zeros.
  std::vector<Index> starts_{0};
  std::vector<std::int32_t> rows_;
  std::vector<double> values_;
  /// The factor, on the same pattern: multipliers, and then the inverse of the pivot.
  std::vector<double> factor_;
  double shift_ = 0;
};

}  // namespace lamina
