#include "lamina/smoothing/iterative/sparse_factor.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <numeric>

#include "lamina/core/error.hpp"

namespace lamina {
namespace {

using NullSpaceView = Eigen::Map<const Eigen::MatrixXd>;

void reflect(const Eigen::Ref<const Eigen::VectorXd>& normal, Eigen::Ref<Eigen::VectorXd> vector) {
  vector -= 2 * normal.dot(vector) * normal;
}

/// The weights, on `members`, of the contrast that K finds least variable among those that hold the first of
/// them. Empty if no contrast holds it. `packed` is the lower triangle of their K, row after row.
std::vector<double> local_contrast(const NullSpaceView& null_space, std::span<const Index> members,
                                   const double* packed) {
  const Index size = std::ssize(members);
  const Index terms = null_space.cols();
  if (size <= terms) return {};
  Eigen::MatrixXd basis(size, terms);
  Eigen::MatrixXd gram(size, size);
  for (Index i = 0; i < size; ++i) {
    basis.row(i) = null_space.row(members[i]);
    for (Index j = 0; j <= i; ++j) gram(i, j) = gram(j, i) = *packed++;
  }
  const double magnitude = std::max(gram.cwiseAbs().maxCoeff(), 1e-100);
  // Reflections turn the last axes into the contrasts. `own` follows the first member.
  Eigen::VectorXd own = Eigen::VectorXd::Unit(size, 0);
  Eigen::VectorXd work(size);
  for (Index k = 0; k < terms; ++k) {
    auto normal = basis.col(k).tail(size - k);
    normal[0] += std::copysign(normal.norm(), normal[0]);
    normal.normalize();
    for (Index j = k + 1; j < terms; ++j) reflect(normal, basis.col(j).tail(size - k));
    reflect(normal, own.tail(size - k));
    auto corner = gram.bottomRightCorner(size - k, size - k);
    auto image = work.tail(size - k);
    for (Index j = 0; j < size - k; ++j) image[j] = 2 * corner.col(j).dot(normal);
    image -= image.dot(normal) * normal;
    for (Index j = 0; j < size - k; ++j) corner.col(j) -= image * normal[j] + normal * image[j];
  }
  const Index free = size - terms;
  if (own.tail(free).norm() < 1e-6) return {};
  auto projected = gram.bottomRightCorner(free, free);
  // Data that nearly coincide leave it singular to within the accuracy of K.
  for (int digits = 13; digits >= 0; digits -= 2) {
    projected.diagonal().array() += magnitude * std::pow(10.0, -digits);
    const Eigen::LLT<Eigen::MatrixXd> factor(projected);
    if (factor.info() != Eigen::Success) continue;
    work.head(terms).setZero();
    work.tail(free) = factor.solve(own.tail(free));
    work /= std::sqrt(own.dot(work));
    for (Index k = terms - 1; k >= 0; --k) reflect(basis.col(k).tail(size - k), work.tail(size - k));
    return {work.begin(), work.end()};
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
                                                 const GramEntries& entries) {
  constexpr std::size_t batch_pairs = 1'000'000;
  const NullSpaceView terms(null_space.data(), n, std::ssize(null_space) / n);
  std::vector<std::vector<double>> columns(sets.size());
  std::vector<std::pair<Index, Index>> pairs;
  for (std::size_t first = 0, end = 0; first < sets.size(); first = end) {
    pairs.clear();
    std::vector<Index> starts;
    for (; end < sets.size() && pairs.size() < batch_pairs; ++end) {
      starts.push_back(std::ssize(pairs));
      for (std::size_t i = 0; i < sets[end].size(); ++i) {
        for (std::size_t j = 0; j <= i; ++j) pairs.emplace_back(sets[end][i], sets[end][j]);
      }
    }
    const std::vector<double> values = entries(pairs);
    context.parallel_for(std::ssize(starts), [&](Index k) {
      columns[first + k] = local_contrast(terms, sets[first + k], &values[starts[k]]);
    });
  }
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
                                std::span<const Index> lists, const GramEntries& entries) {
  constexpr Index batch = 2048;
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
    std::vector<std::vector<double>> columns = local_contrasts(context, null_space, n, sets, entries);
    for (std::size_t k = 0; k < sets.size(); ++k) {
      std::vector<Index>& members = sets[k];
      // Neighbours on a line cannot predict a datum off it. With the anchors they can.
      for (Index anchor = 0; anchor < terms && columns[k].empty(); ++anchor) {
        if (std::ranges::find(members, lists[anchor * width]) == members.end())
          members.push_back(lists[anchor * width]);
      }
      if (columns[k].empty())
        columns[k] = local_contrasts(context, null_space, n, std::span(&members, 1), entries)[0];
      if (columns[k].empty())
        throw ConditioningError(
            "rounding spoils the local splines; lower the order, or use the dense solver");
      factor.add_column(members, columns[k]);
    }
  }
  return factor;
}

}  // namespace lamina
