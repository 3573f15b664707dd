#include "kernels/cpu/algebra/lapack_triangle.hpp"

#include <vector>

#include "kernels/cpu/algebra/lapack_calls.hpp"

namespace lamina::kernels {

bool cholesky(int threads, MatrixView a, Triangle triangle) {
  const BlasThreads guard(threads);
  int info = 0;
  dpotrf_(triangle == Triangle::upper ? "U" : "L", FortranInt(a.rows), a.data, stride_of(a), &info, 1);
  if (info < 0) check_info("dpotrf", info);
  return info == 0;
}

void solve_triangle(int threads, ConstMatrixView r, Transpose op, MatrixView b) {
  const BlasThreads guard(threads);
  const char* letter = op == Transpose::yes ? "T" : "N";
  const double one = 1;
  if (b.columns == 1) {
    dtrsv_("U", letter, "N", FortranInt(r.rows), r.data, stride_of(r), b.data, FortranInt(1), 1, 1, 1);
  } else {
    dtrsm_("L", "U", letter, "N", FortranInt(b.rows), FortranInt(b.columns), &one, r.data, stride_of(r),
           b.data, stride_of(b), 1, 1, 1, 1);
  }
}

void add_rows_to_triangle(int threads, MatrixView r, MatrixView v) {
  if (r.rows == 0) return;
  const BlasThreads guard(v.rows < 32 ? 1 : threads);
  const Index block = std::min(r.rows, std::clamp<Index>(v.rows, 4, 32));
  std::vector<double> factors(block * r.rows);
  std::vector<double> work(block * r.rows);
  int info = 0;
  dtpqrt_(FortranInt(v.rows), FortranInt(r.rows), FortranInt(0), FortranInt(block), r.data, stride_of(r),
          v.data, stride_of(v), factors.data(), FortranInt(block), work.data(), &info);
  check_info("dtpqrt", info);
}

}  // namespace lamina::kernels
