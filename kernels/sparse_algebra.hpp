#pragma once

#include <cstdint>
#include <functional>

#include "kernels/dense_algebra.hpp"

namespace lamina::kernels {

/// A square, lower triangular matrix by rows, each in ascending order and with its diagonal entry.
struct SparseTriangle {
  Index order;
  Index entries;
  const std::int32_t* starts;
  const std::int32_t* columns;
  const double* values;
};

/// Work on the same arrays, again and again. `from` and `to` must not overlap.
struct SparseStep {
  enum class Kind {
    /// to += op(A) from.
    add_product,
    /// op(A) to = from, with ones in the place of A's diagonal.
    solve
  };

  Kind kind;
  SparseTriangle matrix;
  Transpose op;
  ConstMatrixView from;
  MatrixView to;
};

/// A device's library for sparse matrices, whose substitutions wait on single rows as no kernel here can.
class SparseAlgebra {
 public:
  virtual ~SparseAlgebra() = default;

  /// Analyses the step and sets aside its work space, so that calling the result allocates nothing. This and
  /// the step's arrays must outlive it, and the matrix must stay as it is.
  [[nodiscard]] virtual std::function<void()> prepare(const SparseStep& step) const = 0;
};

}  // namespace lamina::kernels
