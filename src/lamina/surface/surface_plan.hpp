#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "lamina/core/context.hpp"
#include "lamina/quadrature/functionals.hpp"
#include "lamina/smoothing/options.hpp"
#include "lamina/surface/constraints.hpp"
#include "lamina/surface/surface_fit.hpp"

namespace lamina {

enum class Solver {
  /// The dense one while it takes only seconds, and then the iterative one if that can do what is asked.
  automatic,
  /// O(n^2) memory, with exact traces. It does everything.
  dense,
  /// O(n) memory, with a randomised trace and sampled standard errors: in the plane, for orders up to 4,
  /// without covariates, `gml` or `loo`. Of constraints it takes bounds with a tolerance, at the free fit's
  /// lambda.
  iterative,
};

/// Whether a fit is beyond the iterative solver.
[[nodiscard]] bool needs_dense_solver(const SmoothingOptions& options, const Constraints& constraints);

/// When several ranks each hold a share of a plan. The iterative solver then divides its nodes, unless there
/// are under 32 functionals to a rank. The dense one divides its matrix where that would crowd a rank's
/// memory, or with `if_faster` also where it is large.
enum class Dividing { never, if_needed, if_faster };

struct SurfaceOptions {
  /// m: the penalty J_m integrates the squared m-th derivatives, and leaves degrees below m free.
  /// 0 takes the smallest from 2 with 2m > d. Region means may also take 1, at which a point stands for a
  /// cell of their grid.
  int order = 0;
  /// A positive weight for each functional; empty for ones.
  std::vector<double> weights;
  /// What messages call each functional; empty for its position, from 1.
  std::vector<std::string> names;
  /// Linear terms that go unpenalised.
  Covariates covariates;
  /// What messages call them; empty for their positions, from 1.
  std::vector<std::string> covariate_names;
  /// What each coordinate is divided by before distances are taken; empty for ones. Not for region means.
  std::vector<double> scales;
  Solver solver = Solver::automatic;
  /// A hint that fits will have this lambda, no constraints and no standard errors. A dense plan then takes
  /// under half the time. Anything else still works, but first does the whole plan's work.
  std::optional<double> only_lambda;
  /// If the plan is divided, every rank must make every call on it and on its fits. A context that divides
  /// the nodes already, with functionals to match, takes the iterative solver whatever this says.
  Dividing dividing = Dividing::never;
};

/// All the work of a thin plate spline that depends on the geometry and the weights alone: O(n^3) to make,
/// after which a fit costs O(n^2); or with the iterative solver, about O(n) for each. Copies are cheap, and
/// fits keep their plan alive.
///
/// Functionals that repeat, exactly or to rounding, merge into their weighted mean with weights added, unless
/// their covariates differ. Where they are enough to measure the noise, the scatter of their values informs
/// lambda and sigma.
class SurfacePlan {
 public:
  /// Throws InputError if the functionals are too few for the order or lie on a line, and LimitError if the
  /// work does not fit in memory.
  SurfacePlan(const Context& context, Functionals functionals, SurfaceOptions options = {});

  /// Fits a value for each functional. Throws InputError if at lambda = 0 merged functionals have different
  /// values, and ConditioningError if rounding spoils the solve at a given lambda.
  /// With constraints, also throws InputError if they cannot all hold.
  [[nodiscard]] SurfaceFit fit(std::span<const double> values, const SmoothingOptions& options = {},
                               const Constraints& constraints = {}) const;

  /// n: the functionals that are left after merging.
  [[nodiscard]] Index size() const;
  [[nodiscard]] Index nodes() const;
  [[nodiscard]] int order() const;
  /// Each set of two or more functionals that merged, by their positions in the input.
  [[nodiscard]] std::vector<std::vector<Index>> merged() const;

  struct State;
  explicit SurfacePlan(std::shared_ptr<const State> state) : state_(std::move(state)) {}
  [[nodiscard]] const std::shared_ptr<const State>& state() const { return state_; }

 private:
  std::shared_ptr<const State> state_;
};

}  // namespace lamina
