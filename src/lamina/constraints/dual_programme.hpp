#pragma once

#include <span>
#include <vector>

#include "kernels/host_matrix.hpp"

namespace lamina {

/// Minimises b'C b / 2 - r'b over b >= 0 for a positive semidefinite C: the dual of a problem whose
/// constraints have covariance C and fall short by r. Constraints can be added between solves. It keeps a
/// Cholesky factor of the active ones, and updates it by blocks.
///
/// A ridge at the level of rounding goes on C's diagonal, so constraints may repeat or depend on each other.
class DualProgramme {
 public:
  explicit DualProgramme(int threads) : threads_(threads) {}

  [[nodiscard]] Index size() const { return std::ssize(shortfalls_); }

  /// Adds constraints. `columns` has their covariances with the old ones and then with each other, and
  /// `rounding` bounds the errors in those.
  void add(const kernels::HostMatrix& columns, std::span<const double> shortfalls, double rounding);
  /// Keeps these constraints alone, in this order. The active ones must be among them.
  void keep(std::span<const Index> kept);

  /// Goes on from the last solution until no inactive constraint falls short by more than `tolerance`. The
  /// first `guessed` constraints are tried as a start.
  void solve(double tolerance, Index guessed = 0);

  /// The constraints with b > 0, and those b.
  [[nodiscard]] const std::vector<Index>& active() const { return set_.members; }
  [[nodiscard]] const std::vector<double>& multipliers() const { return set_.multipliers; }
  /// r - C b, without the ridge.
  [[nodiscard]] std::vector<double> remaining() const;
  /// The trace of X C^-1 X' on the active constraints, where `columns` is X with a column for every
  /// constraint.
  [[nodiscard]] double trace_against(const kernels::HostMatrix& columns) const;

 private:
  struct ActiveSet {
    std::vector<Index> members;
    std::vector<double> multipliers;
    /// R, in the leading rows and columns.
    kernels::HostMatrix factor;

    [[nodiscard]] Index size() const { return std::ssize(members); }
  };

  [[nodiscard]] bool append(ActiveSet& set, std::span<const Index> entering) const;
  void remove(ActiveSet& set, const std::vector<bool>& leaving) const;
  [[nodiscard]] std::vector<double> minimiser_on(const ActiveSet& set) const;
  [[nodiscard]] double gain_of(const ActiveSet& set) const;
  void drop_all_negative(ActiveSet& set) const;
  void walk_to_feasible(ActiveSet& set) const;
  [[nodiscard]] bool improve(std::span<const Index> entering);

  int threads_;
  kernels::HostMatrix covariance_;
  std::vector<double> shortfalls_;
  double ridge_ = 0;
  ActiveSet set_;
};

}  // namespace lamina
