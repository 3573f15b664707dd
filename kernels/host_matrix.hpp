#pragma once

#include <span>

#include "kernels/dense_algebra.hpp"
#include "lamina/core/large_vector.hpp"

namespace lamina::kernels {

/// A matrix in host memory, column after column with no gaps.
struct HostMatrix {
  HostMatrix() = default;
  /// Leaves the entries unset.
  HostMatrix(Index row_count, Index column_count)
      : values(row_count * column_count), rows(row_count), columns(column_count) {}
  HostMatrix(Index row_count, Index column_count, double entry)
      : values(row_count * column_count, entry), rows(row_count), columns(column_count) {}

  double& operator()(Index row, Index column) { return values[row + column * rows]; }
  double operator()(Index row, Index column) const { return values[row + column * rows]; }
  [[nodiscard]] std::span<double> column(Index j) { return std::span(values).subspan(j * rows, rows); }
  [[nodiscard]] std::span<const double> column(Index j) const {
    return std::span(values).subspan(j * rows, rows);
  }
  [[nodiscard]] MatrixView view() { return packed_view(values.data(), rows, columns); }
  [[nodiscard]] ConstMatrixView view() const { return packed_view(values.data(), rows, columns); }

  LargeVector<double> values;
  Index rows = 0;
  Index columns = 0;
};

}  // namespace lamina::kernels
