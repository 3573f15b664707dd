#pragma once

#include "kernels/dense_algebra.hpp"

namespace lamina::kernels {

/// A = U diag(values) V' for a host matrix, which is destroyed, on the calling thread. With k the lesser of
/// its rows and columns, U has k columns, V' has k rows, and the k values descend.
void thin_svd(MatrixView a, MatrixView u, double* values, MatrixView v_transposed);

}  // namespace lamina::kernels
