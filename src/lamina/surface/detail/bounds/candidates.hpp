#pragma once

#include <vector>

#include "lamina/surface/detail/states.hpp"

namespace lamina {

/// Some functionals, in a plan's frame, that must stay within bounds.
struct Candidates {
  /// If null, each node of the plan's functionals is a candidate, and the arrays go by this rank's nodes.
  std::unique_ptr<const Functionals> functionals;
  /// Scaled, column after column; empty for zeros.
  std::vector<double> covariates;
  /// For each candidate, or one for all.
  std::vector<ValueLimits::Range> ranges;
  /// The volume that each stands for. Without these, the bounds must hold exactly.
  LargeVector<double> volumes;
  /// How close two candidates must be to count as neighbours; 0 for never.
  double spacing = 0;
  bool in_sample = true;
  bool in_all = true;

  [[nodiscard]] const ValueLimits::Range& range(Index j) const { return ranges[ranges.size() == 1 ? 0 : j]; }
};

/// Where the constraints are imposed. Throws InputError for constraints that are malformed or that contradict
/// each other outright.
[[nodiscard]] std::vector<Candidates> lay_candidates(const SurfacePlan::State& plan,
                                                     const Constraints& constraints);

}  // namespace lamina
