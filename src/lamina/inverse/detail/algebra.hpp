#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "lamina/bspline/basis.hpp"

// The small dense algebra that the files of this folder share. Not part of the public interface.
namespace lamina::inverse {

using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;

[[nodiscard]] inline Eigen::Map<const Vector> as_vector(std::span<const double> values) {
  return {values.data(), std::ssize(values)};
}
[[nodiscard]] inline Eigen::Map<const Matrix> as_matrix(std::span<const double> values, Index rows) {
  return {values.data(), rows, std::ssize(values) / rows};
}
[[nodiscard]] inline std::vector<double> entries_of(const Matrix& matrix) {
  return {matrix.data(), matrix.data() + matrix.size()};
}

/// A B and A'B, by BLAS on the calling thread.
[[nodiscard]] Matrix times(const Matrix& a, const Matrix& b);
[[nodiscard]] Matrix transposed_times(const Matrix& a, const Matrix& b);

/// A = U diag(values) V', without the values up to `cut` times the greatest.
struct Svd {
  explicit Svd(Matrix a, double cut = 0);

  Matrix u;
  Vector values;
  Matrix v;
};

/// A derivative of each B-spline at some places: a column for each place.
[[nodiscard]] Matrix basis_at(const BSplineBasis& basis, std::span<const double> places, int derivative = 0);

/// The coefficients of splines that are orthonormal in L2 and orthogonal in the penalty, the roughest first
/// and two lines last. They come from a singular value decomposition of a root of the penalty, so the Gram
/// matrices, whose condition grows as K^4, are inverted without being formed.
struct Modes {
  explicit Modes(const BSplineBasis& basis);

  Matrix coefficients;
  /// The root of each one's penalty.
  Vector roughness;
  /// A root of the inverse of the Sobolev Gram matrix.
  Matrix sobolev_root;
};

/// Turns correlated and weighted errors into independent ones of equal variance.
class Whitener {
 public:
  /// Throws InputError if either is unfit.
  Whitener(Index size, std::span<const double> weights, std::span<const double> covariance);

  [[nodiscard]] Matrix whitened(const Matrix& columns) const;
  /// The transpose of that map.
  [[nodiscard]] Matrix transposed(const Matrix& columns) const;
  /// The components of whitened columns along the direction of each datum, which leaving it out removes.
  [[nodiscard]] Matrix by_datum(const Matrix& columns) const;

 private:
  Vector scales_;
  /// The inverse of the covariance's Cholesky factor; empty for the identity.
  Matrix inverse_root_;
};

}  // namespace lamina::inverse
