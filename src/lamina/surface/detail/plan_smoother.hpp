#pragma once

#include <memory>
#include <mutex>
#include <optional>

#include "lamina/smoothing/dense_smoother.hpp"
#include "lamina/surface/surface_plan.hpp"

namespace lamina {

class IterativeSmoother;

/// The solver of a plan. Fits go to the current one, and what is beyond it has another made on demand.
/// Several threads may use it at once, and the references that it returns last as long as the plan.
class PlanSmoother {
 public:
  explicit PlanSmoother(const SurfacePlan::State& plan) : plan_(plan) {}

  /// Each is called at most once, before the plan is shared. The first makes the solver that suits the plan,
  /// and the second takes a dense one that is ready.
  void factorise(std::optional<double> only_lambda);
  void adopt(DenseSmoother smoother);

  /// By the current solver if it is able, and otherwise by the dense one.
  [[nodiscard]] Solution fit(std::span<const double> values, const SmoothingOptions& options) const;

  /// Null in the plan of a stored model, which factorises only when it must.
  [[nodiscard]] std::shared_ptr<const Smoother> current() const;
  /// Each factorises unless the plan has one of that kind. The dense one replaces a solver for one lambda.
  [[nodiscard]] const DenseSmoother& dense() const;
  [[nodiscard]] const IterativeSmoother& iterative() const;

 private:
  template <class Kind, class Make>
  const Kind& kept_in(std::shared_ptr<const Smoother>& slot, const Make& make) const;

  const SurfacePlan::State& plan_;
  mutable std::mutex mutex_;
  mutable std::shared_ptr<const Smoother> current_;
  /// The dense solver of a plan that iterates, as for `loo`; or the iterative solver of a dense plan, for
  /// bounds that hold at many nodes.
  mutable std::shared_ptr<const Smoother> second_;
};

}  // namespace lamina
