#pragma once

#include <algorithm>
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

  /// The chosen columns.
  [[nodiscard]] HostMatrix select(std::span<const Index> chosen) const {
    HostMatrix result(rows, std::ssize(chosen));
    for (Index j = 0; j < result.columns; ++j) std::ranges::copy(column(chosen[j]), result.column(j).begin());
    return result;
  }
  /// Adds columns on the right.
  void append(const HostMatrix& more) {
    if (more.columns == 0) return;
    values.insert(values.end(), more.values.begin(), more.values.end());
    rows = more.rows;
    columns += more.columns;
  }

  LargeVector<double> values;
  Index rows = 0;
  Index columns = 0;
};

/// A symmetric matrix with more columns, and with their mirror image as more rows.
[[nodiscard]] inline HostMatrix bordered(const HostMatrix& matrix, const HostMatrix& columns) {
  HostMatrix grown(columns.rows, columns.rows);
  for (Index j = 0; j < matrix.columns; ++j) {
    std::ranges::copy(matrix.column(j), grown.column(j).begin());
    for (Index added = 0; added < columns.columns; ++added) grown(matrix.rows + added, j) = columns(j, added);
  }
  std::ranges::copy(columns.values, grown.values.begin() + matrix.columns * grown.rows);
  return grown;
}

/// The chosen rows of the chosen columns.
[[nodiscard]] inline HostMatrix principal_part(const HostMatrix& matrix, std::span<const Index> chosen) {
  HostMatrix part(std::ssize(chosen), std::ssize(chosen));
  for (Index j = 0; j < part.columns; ++j) {
    for (Index i = 0; i < part.rows; ++i) part(i, j) = matrix(chosen[i], chosen[j]);
  }
  return part;
}

}  // namespace lamina::kernels
