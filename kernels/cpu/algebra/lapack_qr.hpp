#pragma once

#include "kernels/dense_algebra.hpp"

namespace lamina::kernels {

/// Factorises a narrow host matrix as A = (I - V F V') R, on the calling thread, with k reflectors for the
/// lesser of its rows and columns. Writes the upper triangles of R (k rows) and of F (k by k), and replaces
/// the first k columns of A with V, its ones and zeros included.
void householder_qr(MatrixView a, MatrixView r, MatrixView factor);

/// Writes the upper triangle of R for a host matrix A = Q R with no more columns than rows, and destroys A.
void triangle_of_qr(MatrixView a, MatrixView r);

}  // namespace lamina::kernels
