#pragma once

#include <type_traits>

#include "kernels/memory.hpp"

namespace lamina::kernels {

/// Part of a column-major array, with `stride` entries from one column to the next. It owns nothing.
template <class T>
struct BasicMatrixView {
  T* data = nullptr;
  Index rows = 0;
  Index columns = 0;
  Index stride = 0;

  [[nodiscard]] BasicMatrixView block(Index row, Index column, Index row_count, Index column_count) const {
    return {data + row + column * stride, row_count, column_count, stride};
  }
  /// What is left without the first `count` rows and columns.
  [[nodiscard]] BasicMatrixView trailing(Index count) const {
    return block(count, count, rows - count, columns - count);
  }
  /// For host memory alone.
  T& operator()(Index row, Index column) const { return data[row + column * stride]; }

  operator BasicMatrixView<const T>() const
    requires(!std::is_const_v<T>)
  {
    return {data, rows, columns, stride};
  }
};

using MatrixView = BasicMatrixView<double>;
using ConstMatrixView = BasicMatrixView<const double>;

/// A matrix with no gaps between its columns; by default, a vector.
template <class T>
[[nodiscard]] BasicMatrixView<T> packed_view(T* data, Index rows, Index columns = 1) {
  return {data, rows, columns, rows};
}

class SparseAlgebra;

enum class Transpose { no, yes };
enum class Triangle { lower, upper };

/// Large dense algebra on matrices in memory(). Shapes must agree, and may be empty. Results must not
/// overlap arguments. Several threads may call at once. A size past the library's integers is a LimitError.
class DenseAlgebra {
 public:
  virtual ~DenseAlgebra() = default;

  [[nodiscard]] virtual MemoryHandle memory() const = 0;

  /// C = alpha op(A) op(B) + beta C. With beta = 0, C may be unset.
  virtual void gemm(double alpha, ConstMatrixView a, Transpose op_a, ConstMatrixView b, Transpose op_b,
                    double beta, MatrixView c) const = 0;
  /// C = A B for a symmetric A, of which one triangle is read.
  virtual void symm(ConstMatrixView a, Triangle triangle, ConstMatrixView b, MatrixView c) const = 0;
  /// Adds alpha (A B' + B A') to the lower triangle of C, and leaves the rest alone.
  virtual void syr2k(double alpha, ConstMatrixView a, ConstMatrixView b, MatrixView c) const = 0;
  /// C = diag(scales) A diag(scales).
  virtual void scale_both_sides(ConstMatrixView a, const double* scales, MatrixView c) const = 0;

  /// Replaces a symmetric A, given by its lower triangle, with its eigenvectors, and writes the eigenvalues
  /// in ascending order. Throws NumericalError if that fails.
  virtual void eigensystem(MatrixView a, double* values) const = 0;
  /// The bytes of memory() that eigensystem() takes for itself.
  [[nodiscard]] virtual double eigensystem_workspace(Index order) const = 0;

  /// Replaces the lower triangle of a symmetric A with its Cholesky factor, or with the inverse of that. The
  /// rest may be spoilt, unless memory() is the host's. False if A is not positive, or this cannot be done.
  [[nodiscard]] virtual bool cholesky_factor(MatrixView /*a*/, bool /*inverted*/) const { return false; }

  /// The same device's library for sparse matrices, or null.
  [[nodiscard]] virtual const SparseAlgebra* sparse() const { return nullptr; }
};

}  // namespace lamina::kernels
