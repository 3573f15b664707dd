#include "lamina/smoothing/iterative/sparse_factor.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <numeric>

#include "lamina/core/division.hpp"
#include "lamina/core/error.hpp"
#include "lamina/smoothing/iterative/local_rotation.hpp"

namespace lamina {
namespace {

using NullSpaceView = Eigen::Map<const Eigen::MatrixXd>;

/// The weights, on `members`, of the contrast that K finds least variable among those that hold the first of
/// them. Empty if no contrast holds it. `packed` is the lower triangle of their K, row after row.
std::vector<double> local_contrast(const NullSpaceView& null_space, std::span<const Index> members,
                                   const double* packed) {
  const Index size = std::ssize(members);
  const Index terms = null_space.cols();
  if (size <= terms) return {};
  Eigen::MatrixXd basis(size, terms);
  for (Index i = 0; i < size; ++i) basis.row(i) = null_space.row(members[i]);
  const LocalRotation rotation(std::move(basis));
  Eigen::MatrixXd gram = symmetric_from_triangle(packed, size);
  const double magnitude = std::max(gram.cwiseAbs().maxCoeff(), 1e-100);
  gram = rotation.rotated_on_both_sides(std::move(gram));
  // The last entries say how much of the first member each contrast holds.
  Eigen::VectorXd first_member = Eigen::VectorXd::Unit(size, 0);
  rotation.rotate(first_member);
  const Index contrasts = size - terms;
  if (first_member.tail(contrasts).norm() < 1e-6) return {};
  auto projected = gram.bottomRightCorner(contrasts, contrasts);
  // Data that nearly coincide leave it singular to within the accuracy of K.
  for (int digits = 13; digits >= 0; digits -= 2) {
    projected.diagonal().array() += magnitude * std::pow(10.0, -digits);
    const Eigen::LLT<Eigen::MatrixXd> factor(projected);
    if (factor.info() != Eigen::Success) continue;
    Eigen::VectorXd weights = Eigen::VectorXd::Zero(size);
    weights.tail(contrasts) = factor.solve(first_member.tail(contrasts));
    weights /= std::sqrt(first_member.dot(weights));
    rotation.rotate_back(weights);
    return {weights.begin(), weights.end()};
  }
  return {};
}

}  // namespace

void SparseFactor::add_column(std::span<const Index> members, std::span<const double> entries) {
  if (entries.empty()) return;
  std::vector<Index> ascending(members.size());
  std::iota(ascending.begin(), ascending.end(), Index{0});
  std::ranges::sort(ascending, {}, [&](Index i) { return members[i]; });
  for (const Index i : ascending) {
    rows.push_back(members[i]);
    values.push_back(entries[i]);
  }
  starts.push_back(std::ssize(rows));
}

std::vector<std::vector<double>> local_contrasts(const Context& context, std::span<const double> null_space,
                                                 Index n, std::span<const std::vector<Index>> sets,
                                                 const GramEntries& entries, const HoldsRow& holds) {
  constexpr std::size_t batch_pairs = 1'000'000;
  const NullSpaceView terms(null_space.data(), n, std::ssize(null_space) / n);
  std::vector<std::vector<double>> columns(sets.size());
  std::vector<std::pair<Index, Index>> pairs;
  for (std::size_t first = 0, end = 0; first < sets.size(); first = end) {
    pairs.clear();
    std::vector<std::pair<std::size_t, Index>> starts;
    for (; end < sets.size() && pairs.size() < batch_pairs; ++end) {
      if (holds && !holds(sets[end][0])) continue;
      starts.emplace_back(end, std::ssize(pairs));
      for (std::size_t i = 0; i < sets[end].size(); ++i) {
        for (std::size_t j = 0; j <= i; ++j) pairs.emplace_back(sets[end][i], sets[end][j]);
      }
    }
    const std::vector<double> values = entries(pairs);
    context.parallel_for(std::ssize(starts), [&](Index k) {
      const auto [set, start] = starts[k];
      columns[set] = local_contrast(terms, sets[set], &values[start]);
    });
  }
  if (holds) fill_in(context, "the local splines", columns);
  return columns;
}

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
                                std::span<const Index> lists, const GramEntries& entries,
                                const HoldsRow& holds) {
  const Index batch = Index{2048} * (node_ranks(context) == nullptr ? 1 : context.ranks()->size());
  const Index terms = std::ssize(null_space) / n;
  const Index width = std::ssize(lists) / n;
  SparseFactor factor;
  factor.rows.reserve(lists.size());
  factor.values.reserve(lists.size());
  for (Index rank = 0; rank < n; ++rank) factor.order.push_back(lists[rank * width]);
  for (Index first = terms; first < n; first += batch) {
    std::vector<std::vector<Index>> sets;
    for (Index rank = first; rank < std::min(n, first + batch); ++rank) {
      const auto list = lists.subspan(rank * width, width);
      sets.emplace_back(list.begin(), std::ranges::find(list, -1));
    }
    std::vector<std::vector<double>> columns = local_contrasts(context, null_space, n, sets, entries, holds);
    for (std::size_t k = 0; k < sets.size(); ++k) {
      std::vector<Index>& members = sets[k];
      // Neighbours on a line cannot predict a datum off it. With the anchors they can.
      for (Index anchor = 0; anchor < terms && columns[k].empty(); ++anchor) {
        if (std::ranges::find(members, lists[anchor * width]) == members.end())
          members.push_back(lists[anchor * width]);
      }
      if (columns[k].empty())
        columns[k] = local_contrasts(context, null_space, n, std::span(&members, 1), entries, holds)[0];
      if (columns[k].empty())
        throw ConditioningError(
            "rounding spoils the local splines; lower the order, or use the dense solver");
      factor.add_column(members, columns[k]);
    }
  }
  return factor;
}

}  // namespace lamina
