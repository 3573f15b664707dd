#pragma once

#include <memory>

#include "lamina/smoothing/dense_smoother.hpp"
#include "lamina/surface/merging.hpp"
#include "lamina/surface/surface_plan.hpp"
#include "lamina/thinplate/spline_space.hpp"

// What plans and fits hold. Not part of the public interface.
namespace lamina {

struct SurfacePlan::State {
  Merging merging;
  /// Of the merged functionals.
  std::unique_ptr<const SplineSpace> space;
  DenseSmoother smoother;
};

struct SurfaceFit::State {
  std::shared_ptr<const SurfacePlan::State> plan;
  /// By site.
  Solution solution;
  /// By row.
  std::vector<double> fitted;

  [[nodiscard]] Spline spline() const {
    return {*plan->space, solution.representer_coefficients, solution.null_coefficients};
  }
};

}  // namespace lamina
