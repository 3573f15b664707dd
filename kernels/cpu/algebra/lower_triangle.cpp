#include "kernels/cpu/algebra/lower_triangle.hpp"

#include "kernels/cpu/algebra/lapack_calls.hpp"

namespace lamina::kernels {

// By halves, since OpenBLAS's dtrtri takes blocks of over a hundred rows a column at a time.
void invert_lower(int threads, MatrixView l) {
  const BlasThreads guard(l.rows < 200 ? 1 : threads);
  if (l.rows <= 16) {
    int info = 0;
    dtrtri_("L", "N", FortranInt(l.rows), l.data, stride_of(l), &info, 1, 1);
    return check_info("dtrtri", info);
  }
  const Index half = (l.rows / 2 + 7) / 8 * 8;
  const MatrixView corner = l.block(half, 0, l.rows - half, half);
  const auto multiply = [&](const char* side, double sign, MatrixView part) {
    invert_lower(threads, part);
    dtrmm_(side, "L", "N", "N", FortranInt(corner.rows), FortranInt(corner.columns), &sign, part.data,
           stride_of(part), corner.data, stride_of(corner), 1, 1, 1, 1);
  };
  multiply("R", -1, l.block(0, 0, half, half));
  multiply("L", 1, l.trailing(half));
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
