#pragma once

#include <span>
#include <vector>

#include "kernels/host_matrix.hpp"
#include "lamina/smoothing/iterative/posterior_draws.hpp"

namespace lamina {

/// Some of the data, and some targets near them.
struct LocalProblem {
  std::vector<Index> members;
  /// The lower triangle of the members' K, row after row.
  std::vector<double> gram;
  /// T of the members, with full rank, and of the targets; column after column.
  std::vector<double> null_space;
  std::vector<double> target_null_space;
  /// A row for each member and a column for each target; and each target with itself.
  kernels::HostMatrix products;
  std::vector<double> self_products;
};

/// Whether the rows of T, which is stored column after column, fix the null space.
[[nodiscard]] bool fixes_null_space(std::span<const double> null_space, Index rows);

/// The posterior variance of each target, for a prior scale of 1. A target is the interpolant of the members
/// without their noise, plus a remainder that is taken to be independent of all the data. The remainder's
/// variance is exact, and the interpolant's comes from the draws, which are null for data without noise.
[[nodiscard]] std::vector<double> local_variances(const LocalProblem& problem, const PosteriorDraws* draws);

}  // namespace lamina
