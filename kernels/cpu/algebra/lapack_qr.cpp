#include "kernels/cpu/algebra/lapack_qr.hpp"

#include <vector>

#include "kernels/cpu/algebra/lapack_calls.hpp"

namespace lamina::kernels {

void householder_qr(MatrixView a, MatrixView r, MatrixView factor) {
  const Index count = std::min(a.rows, a.columns);
  if (count == 0) return;
  const BlasThreads guard(1);
  std::vector<double> work(count * a.columns);
  int info = 0;
  dgeqrt_(FortranInt(a.rows), FortranInt(a.columns), FortranInt(count), a.data, stride_of(a), factor.data,
          stride_of(factor), work.data(), &info);
  check_info("dgeqrt", info);
  for (Index j = 0; j < a.columns; ++j) {
    for (Index i = 0; i < std::min(j + 1, count); ++i) {
      r(i, j) = a(i, j);
      a(i, j) = i == j ? 1 : 0;
    }
  }
}

void triangle_of_qr(MatrixView a, MatrixView r) {
  const Index block = std::min<Index>(32, a.columns);
  std::vector<double> factors(block * a.columns);
  std::vector<double> work(block * a.columns);
  const BlasThreads guard(1);
  int info = 0;
  dgeqrt_(FortranInt(a.rows), FortranInt(a.columns), FortranInt(block), a.data, stride_of(a), factors.data(),
          FortranInt(block), work.data(), &info);
  check_info("dgeqrt", info);
  for (Index j = 0; j < a.columns; ++j) std::copy_n(&a(0, j), j + 1, &r(0, j));
}

}  // namespace lamina::kernels
