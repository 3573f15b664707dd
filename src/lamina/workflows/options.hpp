#pragma once

#include <functional>
#include <optional>
#include <string>

#include "lamina/workflows/model.hpp"

// Options that several workflows share.
namespace lamina {

/// How much to smooth. What is left unset takes the job's default.
struct LambdaChoice {
  /// At most one of these three.
  std::optional<Criterion> criterion;
  std::optional<double> lambda;
  std::optional<double> edf;
  /// The noise's standard deviation at unit weight, if it is known.
  std::optional<double> sigma;

  /// Throws InputError if they conflict.
  [[nodiscard]] SmoothingOptions resolve(const SmoothingOptions& otherwise = {}) const;
};

struct BoundChoice {
  /// An infinite bound lifts the job's default.
  std::optional<double> min;
  std::optional<double> max;
  /// As Constraints::tolerance.
  std::optional<double> tolerance;

  /// Throws InputError if no function meets them.
  [[nodiscard]] Constraints resolve(Constraints otherwise = {}) const;
};

/// Square cells over the data: so many along the longer side, or of this side in working units.
struct GridChoice {
  static constexpr Index default_cells = 1024;

  std::optional<Index> cells;
  std::optional<double> cell;

  [[nodiscard]] bool given() const { return cells || cell; }
  /// Throws InputError if both are given.
  void validate() const;
  [[nodiscard]] Grid over(const Box& box) const;
};

/// What the jobs that fit a thin plate spline share.
struct SplineOptions {
  LambdaChoice smoothing;
  BoundChoice bounds;
  /// The column of weights, in proportion to 1 / variance.
  std::string weights;
  /// The derivatives that are penalised; 0 for the job's default.
  int order = 0;
  Solver solver = Solver::automatic;
  /// Adds posterior standard errors, and leverages.
  bool se = false;
  /// If set, this makes the plan or finds it stored, as io::load_or_make_plan does.
  std::function<StoredPlan(const Context&, Functionals, SurfaceOptions)> plan;
};

/// What such a job says of its plan, and of each fit's rows.
struct FitAccount {
  /// The regions or sites that are left after merging.
  Index n = 0;
  Index nodes = 0;
  /// With SplineOptions::plan, whether a stored plan served.
  std::optional<bool> plan_reused;
  /// For each fit and row. They are dear, so there are none without `se` or the criterion `loo`.
  std::vector<std::vector<double>> leverages;
};

}  // namespace lamina
