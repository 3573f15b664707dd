#pragma once

#include <optional>
#include <span>
#include <vector>

#include "lamina/constraints/constraint_source.hpp"
#include "lamina/constraints/dual_programme.hpp"
#include "lamina/smoothing/dense/dense_system.hpp"
#include "lamina/smoothing/search/criteria.hpp"

namespace lamina {

/// Solves a constrained problem on the few constraints that matter: it adds the worst violations, solves the
/// dual on that set, drops what is slack, and repeats. The set and its products carry over from one lambda to
/// the next. Copies are independent, so each can follow its own run of lambdas. The arguments must outlive
/// it.
class WorkingSet {
 public:
  /// A caller that has another solver for large sets gives `most_held`.
  WorkingSet(const DenseSmoother& smoother, const PreparedValues& data, const ConstraintSource& source,
             std::optional<Index> most_held = {});

  /// The summary has only the penalty and the residual of the solve. Throws InputError if the constraints
  /// cannot all hold, and ConditioningError if rounding spoils the fit. With `most_held` it returns nothing
  /// if the set outgrows that or the memory; without, it throws LimitError if the set outgrows the memory.
  [[nodiscard]] std::optional<ConstrainedSolution> solve(double lambda, ConstraintSource::Scope scope);

  /// Of the last solution, at a positive lambda. The trace is that of the fit with the active constraints
  /// held as equations. What only GML reads is not set.
  [[nodiscard]] FitMeasures measures(const ConstrainedSolution& fit) const;

 private:
  void move_to(double lambda);
  /// False, with nothing added, if the set would be too large to go on.
  [[nodiscard]] bool add(std::span<const Index> keys);
  /// Hands the constraints from `first` on to the programme.
  void extend_programme(Index first);
  void keep(std::span<const Index> kept);
  void drop_slack();
  [[nodiscard]] ConstrainedSolution assemble() const;
  /// What the active constraints still fall short by. Throws if that is more than rounding.
  [[nodiscard]] double noise() const;

  const DenseSmoother* smoother_;
  const DenseSystem* system_;
  const PreparedValues* data_;
  const ConstraintSource* source_;
  std::optional<Index> most_held_;
  /// What shortfalls are measured against.
  double scale_;

  /// What does not depend on lambda.
  std::vector<Index> keys_;
  ConstraintSource::Products products_;
  kernels::HostMatrix projections_;
  kernels::HostMatrix prior_;

  double lambda_ = -1;
  std::optional<Posterior> posterior_;
  Solution free_;
  kernels::HostMatrix features_;
  DualProgramme programme_;
};

}  // namespace lamina
