#include "lamina/smoothing/sparse_factor.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Householder>
#include <algorithm>
#include <numeric>

#include "lamina/core/error.hpp"

namespace lamina {
namespace {

using NullSpaceView = Eigen::Map<const Eigen::MatrixXd>;

/// The weights, on `members`, of the contrast that K finds least variable among those that hold the first of
/// them. Empty if no contrast holds it. `packed` is the lower triangle of their K, row after row.
std::vector<double> local_contrast(const NullSpaceView& null_space, std::span<const Index> members,
                                   const double* packed) {
  const Index size = std::ssize(members);
  const Index terms = null_space.cols();
  Eigen::MatrixXd basis(size, terms);
  Eigen::MatrixXd gram(size, size);
  for (Index i = 0; i < size; ++i) {
    basis.row(i) = null_space.row(members[i]);
    for (Index j = 0; j <= i; ++j) gram(i, j) = gram(j, i) = *packed++;
  }
  Eigen::MatrixXd rotation = Eigen::MatrixXd::Identity(size, size);
  Eigen::VectorXd work(size);
  for (Index k = 0; k < terms; ++k) {
    Eigen::VectorXd essential(size - k - 1);
    double tau = 0;
    double length = 0;
    basis.col(k).tail(size - k).makeHouseholder(essential, tau, length);
    basis.bottomRows(size - k).applyHouseholderOnTheLeft(essential, tau, work.data());
    rotation.rightCols(size - k).applyHouseholderOnTheRight(essential, tau, work.data());
  }
  const auto contrasts = rotation.rightCols(size - terms);
  const Eigen::VectorXd own = contrasts.row(0).transpose();
  if (own.norm() < 1e-6) return {};
  const Eigen::MatrixXd half = gram.lazyProduct(contrasts);
  Eigen::MatrixXd projected = contrasts.transpose().lazyProduct(half);
  // Data that nearly coincide leave it singular to within the accuracy of K.
  const double magnitude = std::max(gram.cwiseAbs().maxCoeff(), 1e-100);
  for (int digits = 13; digits >= 0; digits -= 2) {
    projected.diagonal().array() += magnitude * std::pow(10.0, -digits);
    const Eigen::LLT<Eigen::MatrixXd> factor(projected);
    if (factor.info() != Eigen::Success) continue;
    const Eigen::VectorXd solution = factor.solve(own);
    const Eigen::VectorXd weights = contrasts * solution / std::sqrt(own.dot(solution));
    return {weights.begin(), weights.end()};
  }
  return {};
}

std::vector<std::vector<double>> local_contrasts(const Context& context, const NullSpaceView& null_space,
                                                 const std::vector<std::vector<Index>>& sets,
                                                 const GramEntries& entries) {
  std::vector<std::pair<Index, Index>> pairs;
  std::vector<Index> starts;
  for (const std::vector<Index>& members : sets) {
    starts.push_back(std::ssize(pairs));
    for (std::size_t i = 0; i < members.size(); ++i) {
      for (std::size_t j = 0; j <= i; ++j) pairs.emplace_back(members[i], members[j]);
    }
  }
  const std::vector<double> values = entries(pairs);
  std::vector<std::vector<double>> columns(sets.size());
  context.parallel_for(std::ssize(sets), [&](Index k) {
    columns[k] = local_contrast(null_space, sets[k], &values[starts[k]]);
  });
  return columns;
}

}  // namespace

std::vector<Index> anchor_rows(std::span<const double> null_space, Index n) {
  Eigen::MatrixXd left = NullSpaceView(null_space.data(), n, std::ssize(null_space) / n);
  std::vector<Index> anchors(left.cols());
  for (Index& anchor : anchors) {
    left.rowwise().squaredNorm().maxCoeff(&anchor);
    const Eigen::RowVectorXd direction = left.row(anchor).normalized();
    const Eigen::VectorXd shares = left * direction.transpose();
    left.noalias() -= shares * direction;
  }
  return anchors;
}

SparseFactor make_sparse_factor(const Context& context, std::span<const double> null_space, Index n,
                                std::span<const Index> lists, const GramEntries& entries) {
  constexpr Index batch = 8192;
  const NullSpaceView terms(null_space.data(), n, std::ssize(null_space) / n);
  const Index width = std::ssize(lists) / n;
  SparseFactor factor;
  for (Index first = terms.cols(); first < n; first += batch) {
    std::vector<std::vector<Index>> sets;
    for (Index rank = first; rank < std::min(n, first + batch); ++rank) {
      const auto list = lists.subspan(rank * width, width);
      sets.emplace_back(list.begin(), std::ranges::find(list, -1));
    }
    std::vector<std::vector<double>> columns = local_contrasts(context, terms, sets, entries);
    for (std::size_t k = 0; k < sets.size(); ++k) {
      std::vector<Index>& members = sets[k];
      // Neighbours on a line cannot predict a datum off it. With the anchors they can.
      for (Index anchor = 0; anchor < terms.cols() && columns[k].empty(); ++anchor) {
        if (std::ranges::find(members, lists[anchor * width]) == members.end())
          members.push_back(lists[anchor * width]);
      }
      if (columns[k].empty()) columns[k] = local_contrasts(context, terms, {members}, entries)[0];
      if (columns[k].empty())
        throw ConditioningError(
            "rounding spoils the local splines; lower the order, or use the dense solver");
      std::vector<Index> order(members.size());
      std::iota(order.begin(), order.end(), Index{0});
      std::ranges::sort(order, {}, [&](Index i) { return members[i]; });
      for (const Index i : order) {
        factor.rows.push_back(members[i]);
        factor.values.push_back(columns[k][i]);
      }
      factor.starts.push_back(std::ssize(factor.rows));
    }
  }
  return factor;
}

}  // namespace lamina
