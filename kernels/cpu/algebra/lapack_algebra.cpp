#include <vector>

#include "kernels/cpu/algebra/lapack_calls.hpp"
#include "kernels/cpu/algebra/lapack_triangle.hpp"
#include "kernels/cpu/algebra/lower_triangle.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/threads.hpp"
#include "kernels/dense_algebra.hpp"
#include "kernels/device_array.hpp"

namespace lamina::kernels {
namespace {

const char* letter_of(Transpose op) {
  return op == Transpose::yes ? "T" : "N";
}

const char* letter_of(Triangle triangle) {
  return triangle == Triangle::lower ? "L" : "U";
}

/// dsyevd's documented minimum, and room for blocking. Its own query overflows at large orders.
Index eigensystem_work_size(Index order) {
  return 1 + 70 * order + 2 * order * order;
}

class LapackAlgebra final : public DenseAlgebra {
 public:
  explicit LapackAlgebra(int threads) : threads_(threads) {}

  [[nodiscard]] MemoryHandle memory() const override { return host_memory(); }

  void gemm(double alpha, ConstMatrixView a, Transpose op_a, ConstMatrixView b, Transpose op_b, double beta,
            MatrixView c) const override {
    const BlasThreads guard(threads_);
    const Index inner = op_a == Transpose::yes ? a.rows : a.columns;
    if (c.columns == 1 && op_b == Transpose::no && inner > 0) {
      // Some libraries multiply by a beta of 0 here, which would keep a NaN.
      if (beta == 0) std::fill_n(c.data, c.rows, 0.0);
      dgemv_(letter_of(op_a), FortranInt(a.rows), FortranInt(a.columns), &alpha, a.data, stride_of(a), b.data,
             FortranInt(1), &beta, c.data, FortranInt(1), 1);
      return;
    }
    dgemm_(letter_of(op_a), letter_of(op_b), FortranInt(c.rows), FortranInt(c.columns), FortranInt(inner),
           &alpha, a.data, stride_of(a), b.data, stride_of(b), &beta, c.data, stride_of(c), 1, 1);
  }

  void symm(ConstMatrixView a, Triangle triangle, ConstMatrixView b, MatrixView c) const override {
    const BlasThreads guard(threads_);
    const double one = 1;
    const double zero = 0;
    if (c.columns == 1) {
      std::fill_n(c.data, c.rows, 0.0);
      dsymv_(letter_of(triangle), FortranInt(a.rows), &one, a.data, stride_of(a), b.data, FortranInt(1), &one,
             c.data, FortranInt(1), 1);
      return;
    }
    dsymm_("L", letter_of(triangle), FortranInt(c.rows), FortranInt(c.columns), &one, a.data, stride_of(a),
           b.data, stride_of(b), &zero, c.data, stride_of(c), 1, 1);
  }

  void syr2k(double alpha, ConstMatrixView a, ConstMatrixView b, MatrixView c) const override {
    const BlasThreads guard(threads_);
    const double one = 1;
    dsyr2k_("L", "N", FortranInt(c.rows), FortranInt(a.columns), &alpha, a.data, stride_of(a), b.data,
            stride_of(b), &one, c.data, stride_of(c), 1, 1);
  }

  void scale_both_sides(ConstMatrixView a, const double* scales, MatrixView c) const override {
    parallel_for(threads_, a.columns, [&](Index j) {
      for (Index i = 0; i < a.rows; ++i) c(i, j) = scales[i] * scales[j] * a(i, j);
    });
  }

  void eigensystem(MatrixView a, double* values) const override {
    const BlasThreads guard(threads_);
    const FortranInt work_size(eigensystem_work_size(a.rows));
    DeviceArray<double> work(memory(), eigensystem_work_size(a.rows));
    std::vector<int> integers(3 + 5 * a.rows);
    int info = 0;
    dsyevd_("V", "L", FortranInt(a.rows), a.data, stride_of(a), values, work.data(), work_size,
            integers.data(), FortranInt(std::ssize(integers)), &info, 1, 1);
    check_info("dsyevd", info);
  }

  [[nodiscard]] double eigensystem_workspace(Index order) const override {
    return sizeof(double) * static_cast<double>(eigensystem_work_size(order));
  }

  [[nodiscard]] bool cholesky_factor(MatrixView a, bool inverted) const override {
    // Below this, threads wait longer than they work.
    const int threads = a.rows < 200 ? 1 : threads_;
    if (!cholesky(threads, a, Triangle::lower)) return false;
    if (inverted) invert_lower(threads, a);
    return true;
  }

 private:
  int threads_;
};

}  // namespace

std::shared_ptr<const DenseAlgebra> make_lapack_algebra(int threads) {
  return std::make_shared<LapackAlgebra>(threads);
}

}  // namespace lamina::kernels
