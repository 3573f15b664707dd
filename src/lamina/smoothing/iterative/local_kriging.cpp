#include "lamina/smoothing/iterative/local_kriging.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/smoothing/iterative/local_rotation.hpp"

namespace lamina {
namespace {

using Eigen::MatrixXd;

MatrixXd matrix_of(std::span<const double> values, Index rows) {
  return Eigen::Map<const MatrixXd>(values.data(), rows, std::ssize(values) / rows);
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
  const LocalRotation rotation(basis);
  for (Index k = 0; k < terms; ++k) {
    if (!(std::abs(rotation.diagonal(k)) > 1e-12 * basis.col(k).norm())) return false;
  }
  return true;
}

std::vector<double> local_variances(const LocalProblem& problem, const PosteriorDraws* draws) {
  const Index size = std::ssize(problem.members);
  const Index terms = std::ssize(problem.null_space) / size;
  const Index contrasts = size - terms;
  const LocalRotation rotation(matrix_of(problem.null_space, size));
  const MatrixXd gram = rotation.rotated_on_both_sides(symmetric_from_triangle(problem.gram.data(), size));
  MatrixXd products = matrix_of(problem.products.values, size);
  rotation.rotate(products);

  // The weights that reproduce the null space, and then the best correction by contrasts.
  MatrixXd fixed = matrix_of(problem.target_null_space, products.cols()).transpose();
  rotation.solve_transposed(fixed);
  const MatrixXd unexplained = products - gram.leftCols(terms) * fixed;
  const auto factor =
      factorise_contrasts(gram.bottomRightCorner(contrasts, contrasts), gram.cwiseAbs().maxCoeff());
  MatrixXd correction = unexplained.bottomRows(contrasts);
  factor.matrixL().solveInPlace(correction);

  std::vector<double> variances = problem.self_products;
  for (Index j = 0; j < products.cols(); ++j) {
    const double explained = fixed.col(j).dot(products.col(j).head(terms) + unexplained.col(j).head(terms)) +
                             correction.col(j).squaredNorm();
    variances[j] = std::max(0.0, variances[j] - explained);
  }
  if (draws == nullptr) return variances;

  factor.matrixU().solveInPlace(correction);
  MatrixXd weights(size, products.cols());
  weights.topRows(terms) = fixed;
  weights.bottomRows(contrasts) = correction;
  rotation.rotate_back(weights);
  const Eigen::VectorXd sampled = sampled_variances(*draws, problem.members, weights);
  for (Index j = 0; j < products.cols(); ++j) variances[j] += std::max(0.0, sampled[j]);
  return variances;
}

}  // namespace lamina
