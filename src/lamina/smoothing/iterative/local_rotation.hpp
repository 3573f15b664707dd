#pragma once

#include <Eigen/Core>
#include <cmath>
#include <utility>

#include "lamina/core/index.hpp"

namespace lamina {

/// T = Q R by Householder reflections, for the null space on a few dozen neighbours. The last columns of Q
/// are their contrasts. NullSpace does this for a whole problem; here there is one for each datum, and calls
/// to LAPACK would cost more than the arithmetic.
class LocalRotation {
 public:
  /// `basis` is T, with no fewer rows than columns.
  explicit LocalRotation(Eigen::MatrixXd basis) : packed_(std::move(basis)), diagonal_(packed_.cols()) {
    for (Index k = 0; k < packed_.cols(); ++k) {
      auto normal = packed_.col(k).tail(packed_.rows() - k);
      // This sign keeps the first entry from cancelling.
      diagonal_[k] = -std::copysign(normal.norm(), normal[0]);
      normal[0] -= diagonal_[k];
      normal.normalize();
      for (Index j = k + 1; j < packed_.cols(); ++j) reflect(k, packed_.col(j));
    }
  }

  /// Of R.
  [[nodiscard]] double diagonal(Index k) const { return diagonal_[k]; }

  /// Multiply by Q', by Q, and by the inverse of R'.
  void rotate(Eigen::Ref<Eigen::MatrixXd> columns) const {
    for (Index j = 0; j < columns.cols(); ++j) {
      for (Index k = 0; k < packed_.cols(); ++k) reflect(k, columns.col(j));
    }
  }
  void rotate_back(Eigen::Ref<Eigen::MatrixXd> columns) const {
    for (Index j = 0; j < columns.cols(); ++j) {
      for (Index k = packed_.cols() - 1; k >= 0; --k) reflect(k, columns.col(j));
    }
  }
  void solve_transposed(Eigen::MatrixXd& columns) const {
    for (Index k = 0; k < packed_.cols(); ++k) {
      for (Index i = 0; i < k; ++i) columns.row(k) -= packed_(i, k) * columns.row(i);
      columns.row(k) /= diagonal_[k];
    }
  }

  /// Q'KQ of a symmetric K.
  [[nodiscard]] Eigen::MatrixXd rotated_on_both_sides(Eigen::MatrixXd gram) const {
    Eigen::VectorXd work(gram.rows());
    for (Index k = 0; k < packed_.cols(); ++k) {
      const Index rest = gram.rows() - k;
      for (Index j = 0; j < k; ++j) {
        reflect(k, gram.col(j));
        for (Index i = k; i < gram.rows(); ++i) gram(j, i) = gram(i, j);
      }
      // In the corner that both sides reach, the two reflections are one update of rank 2.
      const auto normal = packed_.col(k).tail(rest);
      auto corner = gram.bottomRightCorner(rest, rest);
      auto image = work.tail(rest);
      for (Index j = 0; j < rest; ++j) image[j] = 2 * corner.col(j).dot(normal);
      image -= image.dot(normal) * normal;
      for (Index j = 0; j < rest; ++j) corner.col(j) -= image * normal[j] + normal * image[j];
    }
    return gram;
  }

 private:
  void reflect(Index k, Eigen::Ref<Eigen::VectorXd> column) const {
    const auto normal = packed_.col(k).tail(packed_.rows() - k);
    auto reached = column.tail(normal.size());
    reached -= 2 * normal.dot(reached) * normal;
  }

  /// R above the diagonal, and from the diagonal down the unit normals of the reflections.
  Eigen::MatrixXd packed_;
  Eigen::VectorXd diagonal_;
};

/// The symmetric matrix whose lower triangle is stored row after row.
[[nodiscard]] inline Eigen::MatrixXd symmetric_from_triangle(const double* triangle, Index size) {
  Eigen::MatrixXd matrix(size, size);
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j <= i; ++j) matrix(i, j) = matrix(j, i) = *triangle++;
  }
  return matrix;
}

}  // namespace lamina
