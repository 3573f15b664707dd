#include "kernels/cpu/lower_triangle.hpp"

#include "kernels/cpu/lapack_calls.hpp"

namespace lamina::kernels {

bool lower_cholesky(int threads, MatrixView a) {
  const BlasThreads guard(threads);
  int info = 0;
  dpotrf_("L", FortranInt(a.rows), a.data, stride_of(a), &info, 1);
  if (info < 0) check_info("dpotrf", info);
  return info == 0;
}

void invert_lower(int threads, MatrixView l) {
  const BlasThreads guard(threads);
  int info = 0;
  dtrtri_("L", "N", FortranInt(l.rows), l.data, stride_of(l), &info, 1, 1);
  check_info("dtrtri", info);
}

void solve_by_factor(ConstMatrixView l, double* x) {
  const BlasThreads guard(1);
  for (const char* op : {"N", "T"})
    dtrsv_("L", op, "N", FortranInt(l.rows), l.data, stride_of(l), x, FortranInt(1), 1, 1, 1);
}

void solve_by_inverse_factor(ConstMatrixView inverse, double* x) {
  const BlasThreads guard(1);
  for (const char* op : {"N", "T"})
    dtrmv_("L", op, "N", FortranInt(inverse.rows), inverse.data, stride_of(inverse), x, FortranInt(1), 1, 1,
           1);
}

}  // namespace lamina::kernels
