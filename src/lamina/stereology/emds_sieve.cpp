#include "lamina/stereology/emds_sieve.hpp"

#include <fmt/format.h>

#include <Eigen/Cholesky>
#include <Eigen/SVD>

#include "lamina/core/error.hpp"
#include "lamina/stereology/detail/section_operator.hpp"

namespace lamina {
namespace {

std::vector<double> entries_by_columns(const Eigen::MatrixXd& matrix) {
  return {matrix.data(), matrix.data() + matrix.size()};
}

}  // namespace

SieveOperator::SieveOperator(Probe probe, std::span<const double> edges, const BSplineBasis& basis) {
  using Eigen::MatrixXd;
  const Index m = std::ssize(edges) - 1;
  const Index n = basis.size();
  if (n > m)
    throw InputError(fmt::format(
        "{} bins cannot determine {} B-splines. Use more bins, a smaller basis or a lower order.", m, n));
  matrix_ = section_matrix(probe, edges, basis);
  const Eigen::Map<const Eigen::VectorXd> bounds(edges.data(), m + 1);
  const Eigen::VectorXd root_widths = (bounds.tail(m) - bounds.head(m)).cwiseSqrt();

  // Cholesky's factor serves as the root of G: they differ by a rotation, which the expansion absorbs.
  const std::vector<double> gram = basis.gram(0);
  const MatrixXd root = Eigen::LLT<MatrixXd>(MatrixXd::Map(gram.data(), n, n)).matrixU();
  const MatrixXd inverse_root = root.triangularView<Eigen::Upper>().solve(MatrixXd::Identity(n, n));
  const MatrixXd scaled = root_widths.cwiseInverse().asDiagonal() * MatrixXd::Map(matrix_.data(), m, n);
  const Eigen::JacobiSVD<MatrixXd, Eigen::HouseholderQRPreconditioner> expansion(
      scaled.lazyProduct(inverse_root), Eigen::ComputeThinU | Eigen::ComputeThinV);

  values_ = entries_by_columns(expansion.singularValues());
  right_ = entries_by_columns(inverse_root.lazyProduct(expansion.matrixV()));
  left_integrals_ = entries_by_columns(root_widths.asDiagonal() * expansion.matrixU());
  right_integrals_ = entries_by_columns(root.transpose().lazyProduct(expansion.matrixV()));
}

std::vector<double> SieveOperator::regularised(double least) const {
  const std::size_t n = values_.size();
  const std::size_t m = matrix_.size() / n;
  std::vector<double> raised = matrix_;
  for (std::size_t term = 0; term < n; ++term) {
    const double rise = least - values_[term];
    if (rise <= 0) continue;
    for (std::size_t j = 0; j < n; ++j)
      for (std::size_t i = 0; i < m; ++i)
        raised[i + j * m] += rise * left_integrals_[i + term * m] * right_integrals_[j + term * n];
  }
  return raised;
}

}  // namespace lamina
