#pragma once

#include <memory>
#include <span>
#include <vector>

#include "lamina/smoothing/iterative/iterative_system.hpp"
#include "lamina/surface/detail/bounds/held_neighbours.hpp"
#include "lamina/thinplate/gram_operator.hpp"

namespace lamina {

/// What stays the same while the held nodes change. It refers to the plan's space and factor.
struct HeldProblem {
  const SplineSpace& space;
  /// That of the data alone.
  const SparseFactor& factor;
  HeldNeighbours neighbours;
  std::vector<double> values;
  std::vector<double> weights;
  /// n lambda in the frame.
  double shift = 0;
  /// How many held nodes help to predict a region.
  std::size_t most_in_region = 80;
};

/// The equations of a spline through the data and through some nodes that are held at given values:
/// (K + S) x + T d = values and T'x = 0. Rows count the data first. S is diagonal: the data's noise, and each
/// row's slack, which is too small to matter but keeps K + S definite where held nodes fix a region's mean.
class HeldSystem {
 public:
  /// `held_values` has an entry for each node, and `slack` one for each row.
  HeldSystem(const HeldProblem& problem, Functionals nodes, std::span<const double> held_values,
             std::vector<double> slack);

  /// Says whether a residual is small enough for a round on the way.
  using Rough = std::function<bool(std::span<const double> residual)>;
  /// Goes on from the `coefficients` x, which must have T'x = 0. A `rough` solve gains two digits or more;
  /// otherwise the equations are met to 1e-8 of `scale`, and ConditioningError is thrown if a fresh product
  /// disagrees. Of the result's vectors, `fitted` has only the data's rows.
  [[nodiscard]] Solution solve(std::vector<double> coefficients, double scale, const Rough& rough) const;

  /// Hands the coefficients of the nodes that are `leaving` to their neighbours, so that T'x stays 0 and the
  /// spline changes least.
  void release(const std::vector<bool>& leaving, std::span<double> coefficients) const;

  /// Of the fit with these coefficients, at a positive shift, with the trace from fixed random probes.
  [[nodiscard]] IterativeSystem::Measures measure(std::span<const double> coefficients) const;

 private:
  [[nodiscard]] std::vector<std::vector<double>> contrasts_on(const HeldNeighbours::Sets& sets) const;
  /// The factor of the data, with a column added for each held node.
  [[nodiscard]] Preconditioner make_preconditioner() const;

  const HeldProblem& problem_;
  Functionals nodes_;
  SplineSpace space_;
  std::vector<double> values_;
  std::vector<double> slack_;
  /// The diagonal of S.
  std::vector<double> noise_;
  /// T.
  std::vector<double> polynomials_;
  std::unique_ptr<const GramOperator> gram_;
  IterativeEquations equations_;
};

}  // namespace lamina
