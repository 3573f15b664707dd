#include "lamina/smoothing/iterative/local_kriging.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Householder>
#include <algorithm>
#include <cmath>

#include "lamina/core/error.hpp"

namespace lamina {
namespace {

using Eigen::MatrixXd;

MatrixXd matrix_of(std::span<const double> values, Index rows) {
  return Eigen::Map<const MatrixXd>(values.data(), rows, std::ssize(values) / rows);
}

/// T = Q R by reflections.
class NullSpaceTurn {
 public:
  explicit NullSpaceTurn(MatrixXd basis) : packed_(std::move(basis)), factors_(packed_.cols()) {
    for (Index k = 0; k < packed_.cols(); ++k) {
      double length = 0;
      packed_.col(k).tail(packed_.rows() - k).makeHouseholderInPlace(factors_[k], length);
      packed_(k, k) = length;
      for (Index j = k + 1; j < packed_.cols(); ++j) reflect(k, packed_.col(j));
    }
  }

  [[nodiscard]] double diagonal(Index k) const { return packed_(k, k); }
  /// Multiply by Q', by Q, and by the inverse of R'.
  void turn(MatrixXd& x) const {
    for (Index j = 0; j < x.cols(); ++j) {
      for (Index k = 0; k < packed_.cols(); ++k) reflect(k, x.col(j));
    }
  }
  void turn_back(MatrixXd& x) const {
    for (Index j = 0; j < x.cols(); ++j) {
      for (Index k = packed_.cols() - 1; k >= 0; --k) reflect(k, x.col(j));
    }
  }
  void solve_transposed(MatrixXd& x) const {
    for (Index k = 0; k < packed_.cols(); ++k) {
      for (Index i = 0; i < k; ++i) x.row(k) -= packed_(i, k) * x.row(i);
      x.row(k) /= packed_(k, k);
    }
  }

 private:
  void reflect(Index k, MatrixXd::ColXpr x) const {
    const Index rest = packed_.rows() - k - 1;
    const double share = factors_[k] * (x[k] + packed_.col(k).tail(rest).dot(x.tail(rest)));
    x[k] -= share;
    x.tail(rest) -= share * packed_.col(k).tail(rest);
  }

  MatrixXd packed_;
  std::vector<double> factors_;
};

MatrixXd turned_gram(const LocalProblem& problem, const NullSpaceTurn& turn) {
  const Index size = std::ssize(problem.members);
  MatrixXd gram(size, size);
  const double* packed = problem.gram.data();
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j <= i; ++j) gram(i, j) = gram(j, i) = *packed++;
  }
  turn.turn(gram);
  gram.transposeInPlace();
  turn.turn(gram);
  return gram;
}

/// Data that nearly coincide leave the contrasts' covariance singular to within the accuracy of K.
Eigen::LLT<MatrixXd> factorise_contrasts(MatrixXd covariance, double magnitude) {
  for (int digits = 15; digits >= 7; --digits) {
    covariance.diagonal().array() += magnitude * std::pow(10.0, -digits);
    Eigen::LLT<MatrixXd> factor(covariance);
    if (factor.info() == Eigen::Success) return factor;
  }
  throw ConditioningError("rounding spoils the standard errors; lower the order, or use the dense solver");
}

/// Of each column of weights on the members.
Eigen::VectorXd sampled_variances(const PosteriorDraws& draws, std::span<const Index> members,
                                  const MatrixXd& weights) {
  MatrixXd errors(draws.count(), weights.rows());
  for (Index i = 0; i < weights.rows(); ++i) std::ranges::copy(draws.of(members[i]), errors.col(i).begin());
  errors /= std::sqrt(static_cast<double>(draws.count()));
  if (2 * weights.cols() < weights.rows()) return MatrixXd(errors * weights).colwise().squaredNorm();
  MatrixXd covariance = MatrixXd::Zero(weights.rows(), weights.rows());
  covariance.selfadjointView<Eigen::Lower>().rankUpdate(errors.transpose());
  covariance.triangularView<Eigen::StrictlyUpper>() = covariance.transpose();
  return MatrixXd(covariance * weights).cwiseProduct(weights).colwise().sum();
}

}  // namespace

bool fixes_null_space(std::span<const double> null_space, Index rows) {
  const Index terms = std::ssize(null_space) / rows;
  const MatrixXd basis = matrix_of(null_space, rows);
  const NullSpaceTurn turn(basis);
  for (Index k = 0; k < terms; ++k) {
    if (!(std::abs(turn.diagonal(k)) > 1e-12 * basis.col(k).norm())) return false;
  }
  return true;
}

std::vector<double> local_variances(const LocalProblem& problem, const PosteriorDraws* draws) {
  const Index size = std::ssize(problem.members);
  const Index terms = std::ssize(problem.null_space) / size;
  const Index free = size - terms;
  const NullSpaceTurn turn(matrix_of(problem.null_space, size));
  const MatrixXd gram = turned_gram(problem, turn);
  MatrixXd products = matrix_of(problem.products.values, size);
  turn.turn(products);

  // The weights that reproduce the null space, and then the best correction by contrasts.
  MatrixXd fixed = matrix_of(problem.target_null_space, products.cols()).transpose();
  turn.solve_transposed(fixed);
  const MatrixXd left = products - gram.leftCols(terms) * fixed;
  const auto factor = factorise_contrasts(gram.bottomRightCorner(free, free), gram.cwiseAbs().maxCoeff());
  MatrixXd correction = left.bottomRows(free);
  factor.matrixL().solveInPlace(correction);

  std::vector<double> variances = problem.self_products;
  for (Index j = 0; j < products.cols(); ++j) {
    const double explained = fixed.col(j).dot(products.col(j).head(terms) + left.col(j).head(terms)) +
                             correction.col(j).squaredNorm();
    variances[j] = std::max(0.0, variances[j] - explained);
  }
  if (draws == nullptr) return variances;

  factor.matrixU().solveInPlace(correction);
  MatrixXd weights(size, products.cols());
  weights.topRows(terms) = fixed;
  weights.bottomRows(free) = correction;
  turn.turn_back(weights);
  const Eigen::VectorXd sampled = sampled_variances(*draws, problem.members, weights);
  for (Index j = 0; j < products.cols(); ++j) variances[j] += std::max(0.0, sampled[j]);
  return variances;
}

}  // namespace lamina
