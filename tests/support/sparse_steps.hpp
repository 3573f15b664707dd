#pragma once

#include <algorithm>

#include "kernels/sparse_algebra.hpp"

namespace lamina::testing {

/// What a device's library does, on arrays that the host can read.
inline void run_sparse_step(const kernels::SparseStep& step) {
  const auto& [kind, a, op, from, to] = step;
  const bool solve = kind == kernels::SparseStep::Kind::solve;
  const bool transposed = op == kernels::Transpose::yes;
  for (Index v = 0; v < to.columns && solve; ++v) std::copy_n(&from(0, v), to.rows, &to(0, v));
  const kernels::ConstMatrixView known = solve ? kernels::ConstMatrixView(to) : from;
  const double sign = solve ? -1 : 1;
  for (Index turn = 0; turn < a.order; ++turn) {
    const Index row = transposed ? a.order - 1 - turn : turn;
    const Index end = a.starts[row + 1] - (solve ? 1 : 0);
    for (Index v = 0; v < to.columns; ++v) {
      const double own = sign * known(row, v);
      double sum = 0;
      for (Index k = a.starts[row]; k < end && transposed; ++k) to(a.columns[k], v) += a.values[k] * own;
      for (Index k = a.starts[row]; k < end && !transposed; ++k) sum += a.values[k] * known(a.columns[k], v);
      to(row, v) += sign * sum;
    }
  }
}

}  // namespace lamina::testing
