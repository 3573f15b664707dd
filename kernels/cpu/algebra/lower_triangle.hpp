#pragma once

#include "kernels/dense_algebra.hpp"

// Large lower Cholesky factors L, with L L' = A, in host memory. Nothing above a diagonal is read or written.
namespace lamina::kernels {

/// Replaces L with its inverse.
void invert_lower(int threads, MatrixView l);

/// Each multiplies a vector by the inverse of A: from L, and from the inverse of L.
void solve_by_factor(ConstMatrixView l, double* x);
void solve_by_inverse_factor(ConstMatrixView inverse, double* x);

}  // namespace lamina::kernels
