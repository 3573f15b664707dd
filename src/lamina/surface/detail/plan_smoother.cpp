#include "lamina/surface/detail/plan_smoother.hpp"

#include <tuple>

#include "lamina/smoothing/dense/cholesky_smoother.hpp"
#include "lamina/surface/detail/iterative_smoother.hpp"
#include "lamina/surface/detail/solver_choice.hpp"
#include "lamina/surface/detail/states.hpp"

namespace lamina {
namespace {

SmoothingProblem dense_problem(const SurfacePlan::State& plan) {
  const SplineSpace& space = *plan.space;
  require_dense_memory(space.context(), space.functionals(), space.order());
  SmoothingProblem problem = plan.problem();
  if (space.context().division() == Division::matrix) {
    problem.gram_rows = space.gram_rows();
  } else {
    problem.gram = space.gram();
  }
  return problem;
}

}  // namespace

template <class Kind, class Make>
const Kind& PlanSmoother::kept_in(std::shared_ptr<const Smoother>& slot, const Make& make) const {
  const std::lock_guard lock(mutex_);
  if (dynamic_cast<const Kind*>(slot.get()) == nullptr) {
    // Memory may not hold two n by n matrices, so the old solver goes before the new one is made.
    slot.reset();
    slot = make();
  }
  return static_cast<const Kind&>(*slot);
}

const DenseSmoother& PlanSmoother::dense() const {
  return kept_in<DenseSmoother>(plan_.iterates ? second_ : current_, [&] {
    return std::make_shared<DenseSmoother>(plan_.space->context(), dense_problem(plan_));
  });
}

const IterativeSmoother& PlanSmoother::iterative() const {
  return kept_in<IterativeSmoother>(plan_.iterates ? current_ : second_, [&] {
    return std::make_shared<IterativeSmoother>(*plan_.space, plan_.problem());
  });
}

std::shared_ptr<const Smoother> PlanSmoother::current() const {
  const std::lock_guard lock(mutex_);
  return current_;
}

void PlanSmoother::factorise(std::optional<double> only_lambda) {
  const Context& context = plan_.space->context();
  if (plan_.iterates) {
    std::ignore = iterative();
  } else if (only_lambda && context.division() == Division::none) {
    current_ = std::make_shared<CholeskySmoother>(context, dense_problem(plan_), *only_lambda);
  } else {
    std::ignore = dense();
  }
}

void PlanSmoother::adopt(DenseSmoother smoother) {
  (plan_.iterates ? second_ : current_) = std::make_shared<DenseSmoother>(std::move(smoother));
}

Solution PlanSmoother::fit(std::span<const double> values, const SmoothingOptions& options) const {
  // A plan that was loaded has yet to make its iterative solver.
  if (plan_.iterates && !needs_dense_solver(options, {})) std::ignore = iterative();
  if (const std::shared_ptr<const Smoother> smoother = current()) {
    if (std::optional<Solution> solution = smoother->fit_if_able(values, options))
      return std::move(*solution);
  }
  return dense().fit(values, options);
}

}  // namespace lamina
