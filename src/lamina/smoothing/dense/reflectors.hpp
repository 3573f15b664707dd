#pragma once

#include <functional>
#include <span>

#include "kernels/dense_algebra.hpp"

namespace lamina {

/// A product of k Householder reflectors, Q = I - V F V', which is never formed.
struct Reflectors {
  /// V, n by k.
  kernels::ConstMatrixView vectors;
  /// F, k by k.
  kernels::ConstMatrixView factor;

  /// Multiplies a vector by Q or Q'. All is in host memory, and runs on the calling thread.
  void apply(kernels::Transpose op, std::span<double> x) const;
  /// The same for the columns of a matrix in the algebra's memory, which must be the host's.
  void apply(const kernels::DenseAlgebra& algebra, kernels::Transpose op, kernels::MatrixView x) const;

  /// Replaces the lower triangle of a symmetric A with that of Q'AQ = A - V X' - X V'. `work` has room for
  /// work_size() values, and starts with X on return. All is in the algebra's memory.
  void apply_to_both_sides(const kernels::DenseAlgebra& algebra, kernels::MatrixView a, double* work) const;
  /// X alone, given a way to multiply by A.
  [[nodiscard]] kernels::MatrixView find_update(
      const kernels::DenseAlgebra& algebra, double* work,
      const std::function<void(kernels::ConstMatrixView y, kernels::MatrixView product)>& multiply) const;
  [[nodiscard]] static Index work_size(Index order, Index count) { return (2 * order + count) * count; }
};

}  // namespace lamina
