#pragma once

#include "kernels/dense_algebra.hpp"

// Upper Cholesky factors R, with R'R = A, in host memory. Nothing below a diagonal is read or written.
namespace lamina::kernels {

/// Replaces A with R. False, with A destroyed, if it is not positive definite in floating point.
/// In the lower triangle, it leaves R' and keeps what is above.
[[nodiscard]] bool cholesky(int threads, MatrixView a, Triangle triangle = Triangle::upper);

/// Multiplies B by the inverse of R, or of R'.
void solve_triangle(int threads, ConstMatrixView r, Transpose op, MatrixView b);

/// Makes R the factor of R'R + V'V, up to the signs of its rows, and destroys V.
void add_rows_to_triangle(int threads, MatrixView r, MatrixView v);

}  // namespace lamina::kernels
