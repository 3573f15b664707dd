#include "lamina/inverse/detail/algebra.hpp"

#include <fmt/format.h>

#include <Eigen/Cholesky>
#include <cmath>

#include "kernels/cpu/algebra/lapack_svd.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "lamina/bspline/spline_terms.hpp"
#include "lamina/core/error.hpp"

namespace lamina::inverse {
namespace {

template <class Dense>
auto view_of(Dense& matrix) {
  return kernels::packed_view(matrix.data(), matrix.rows(), matrix.cols());
}

Matrix product(const Matrix& a, kernels::Transpose op, const Matrix& b) {
  Matrix result = Matrix::Zero(op == kernels::Transpose::yes ? a.cols() : a.rows(), b.cols());
  kernels::make_lapack_algebra(1)->gemm(1, view_of(a), op, view_of(b), kernels::Transpose::no, 0,
                                        view_of(result));
  return result;
}

/// Of the Cholesky factor; empty unless the matrix is positive definite.
Matrix inverse_root_of(const Matrix& matrix) {
  const Eigen::LLT<Matrix> factor(matrix);
  if (factor.info() != Eigen::Success) return {};
  return factor.matrixL().solve(Matrix::Identity(matrix.rows(), matrix.rows()));
}

}  // namespace

Matrix times(const Matrix& a, const Matrix& b) {
  return product(a, kernels::Transpose::no, b);
}

Matrix transposed_times(const Matrix& a, const Matrix& b) {
  return product(a, kernels::Transpose::yes, b);
}

Svd::Svd(Matrix a, double cut) : u(a.rows(), std::min(a.rows(), a.cols())), values(u.cols()) {
  Matrix transposed(u.cols(), a.cols());
  kernels::thin_svd(view_of(a), view_of(u), values.data(), view_of(transposed));
  const Index rank = values.size() == 0 ? 0 : (values.array() > cut * values[0]).count();
  u.conservativeResize(Eigen::NoChange, rank);
  values.conservativeResize(rank);
  v = transposed.topRows(rank).transpose();
}

Matrix basis_at(const BSplineBasis& basis, std::span<const double> places, int derivative) {
  Matrix result = Matrix::Zero(basis.size(), std::ssize(places));
  std::vector<double> values(basis.order());
  for (Index j = 0; j < result.cols(); ++j) {
    const Index first = basis.nonzero_at(places[j], values, derivative);
    result.col(j).segment(first, basis.order()) = as_vector(values);
  }
  return result;
}

Modes::Modes(const BSplineBasis& basis) {
  const kernels::HostMatrix triangle = penalty_root(basis, {});
  const Matrix root = as_matrix(triangle.values, triangle.rows);
  const Matrix orthonormal = inverse_root_of(as_matrix(basis.gram(0), basis.size())).transpose();
  const Svd svd(times(root, orthonormal), -1);
  coefficients = times(orthonormal, svd.v);
  roughness = svd.values;
  // The two lines have no penalty but what rounding left.
  roughness.tail(2).setZero();
  const double length = basis.breaks().back() - basis.breaks().front();
  sobolev_root =
      coefficients *
      (1 / length + std::pow(length, 3) * roughness.array().square()).rsqrt().matrix().asDiagonal();
}

Whitener::Whitener(Index size, std::span<const double> weights, std::span<const double> covariance)
    : scales_(Vector::Ones(size)) {
  if (!weights.empty()) {
    scales_ = as_vector(weights).cwiseSqrt();
    if (scales_.size() != size || !scales_.allFinite() || !(scales_.minCoeff() > 0))
      throw InputError(fmt::format("there must be a positive weight for each of the {} data", size));
  }
  if (covariance.empty()) return;
  if (std::ssize(covariance) != size * size)
    throw InputError(fmt::format("the covariance has {} entries, but must be {} by {}, as there are data",
                                 covariance.size(), size, size));
  const Matrix matrix = as_matrix(covariance, size);
  if (matrix.allFinite() && matrix.isApprox(matrix.transpose(), 1e-8))
    inverse_root_ = inverse_root_of(matrix);
  if (inverse_root_.size() == 0)
    throw InputError("the covariance of the errors must be symmetric and positive definite");
}

Matrix Whitener::whitened(const Matrix& columns) const {
  const Matrix scaled = scales_.asDiagonal() * columns;
  return inverse_root_.size() == 0 ? scaled : times(inverse_root_, scaled);
}

Matrix Whitener::transposed(const Matrix& columns) const {
  return scales_.asDiagonal() *
         (inverse_root_.size() == 0 ? columns : transposed_times(inverse_root_, columns));
}

Matrix Whitener::by_datum(const Matrix& columns) const {
  if (inverse_root_.size() == 0) return columns;
  return inverse_root_.colwise().norm().cwiseInverse().asDiagonal() *
         transposed_times(inverse_root_, columns);
}

}  // namespace lamina::inverse
