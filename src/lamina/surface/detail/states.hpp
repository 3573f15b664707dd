#pragma once

#include <memory>
#include <mutex>
#include <optional>

#include "lamina/surface/detail/covariates.hpp"
#include "lamina/surface/detail/merging.hpp"
#include "lamina/surface/detail/plan_smoother.hpp"
#include "lamina/surface/detail/value_limits.hpp"
#include "lamina/surface/surface_plan.hpp"
#include "lamina/thinplate/spline_space.hpp"

// What plans and fits hold. Not part of the public interface.
namespace lamina {

struct SurfacePlan::State {
  /// Checks, merges and normalises, but does not factorise.
  [[nodiscard]] static std::shared_ptr<State> prepare(Context context, Functionals functionals,
                                                      SurfaceOptions options);

  /// The problem that the smoother solves, without its Gram matrix.
  [[nodiscard]] SmoothingProblem problem() const;

  Solver solver = Solver::automatic;
  /// Whether fits that can take the iterative solver do.
  bool iterates = false;
  Merging merging;
  /// Of the merged functionals. Plans that differ only in their weights may share it.
  std::shared_ptr<const SplineSpace> space;
  CovariateScaling covariate_scaling;
  /// Scaled, by site, column after column. In T they follow the polynomials.
  std::vector<double> covariates;

  /// Last, since its solvers refer to the space.
  PlanSmoother smoother{*this};
};

struct SurfaceFit::State {
  State(std::shared_ptr<const SurfacePlan::State> its_plan, Solution its_solution)
      : plan(std::move(its_plan)),
        solution(std::move(its_solution)),
        fitted(plan->merging.by_row(solution.fitted)) {}

  [[nodiscard]] Spline spline() const {
    return {*plan->space, solution.representer_coefficients, solution.null_coefficients, extra};
  }

  std::shared_ptr<const SurfacePlan::State> plan;
  /// By site.
  Solution solution;
  /// By row.
  std::vector<double> fitted;
  /// What constraints add: more representers, and the bounds that results are clamped to.
  ExtraTerms extra;
  ValueLimits limits;
};

}  // namespace lamina
