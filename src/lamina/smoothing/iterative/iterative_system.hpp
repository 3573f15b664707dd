#pragma once

#include <span>
#include <vector>

#include "lamina/smoothing/dense_smoother.hpp"
#include "lamina/smoothing/iterative/iterative_equations.hpp"
#include "lamina/smoothing/search/criteria.hpp"

namespace lamina {

/// A SmoothingProblem whose K is known only through products: solves and scores at any lambda by
/// preconditioned conjugate gradients, and decides nothing. One thread at a time.
class IterativeSystem {
 public:
  /// `times_gram` multiplies by K; `problem.gram` is not read. There must be more data than the null space
  /// has terms. Any `covariates` are its last ones, and `factor` is then as a Preconditioner takes it.
  IterativeSystem(const Context& context, const SmoothingProblem& problem, SparseFactor factor,
                  DeviceMapMaker times_gram, std::optional<CovariateTerms> covariates = {});

  [[nodiscard]] const Context& context() const { return context_; }
  [[nodiscard]] const NullSpace& null_space() const { return equations_.null_space(); }
  [[nodiscard]] const SparseFactor& factor() const { return equations_.preconditioner().factor(); }
  /// How many more data there are than places.
  [[nodiscard]] Index repeats() const {
    const std::optional<CovariateTerms>& covariates = equations_.preconditioner().covariates();
    return covariates ? covariates->repeats() : 0;
  }
  /// A lambda at which the fit has a good share of the freedom, but not all.
  [[nodiscard]] double typical_lambda() const {
    return equations_.preconditioner().typical_shift() * lambda_per_shift_;
  }

  struct Measures : FitMeasures {
    /// The standard error of edf.
    double edf_error = 0;
    /// How far the values were solved, unless the measure was rough.
    GradientRun run;
  };
  /// At a positive lambda, with the trace from fixed random probes. The log determinant is not set. A `rough`
  /// measure takes the preconditioner for the solver, and needs no product with K and no other rank.
  [[nodiscard]] Measures measure(std::span<const double> values, double lambda, bool rough = false);

  /// Of the summary, only the penalty, the residual and the iterations are set. Throws NumericalError unless
  /// it converges, and ConditioningError if rounding spoils the result. It goes on from `start`, if
  /// given, which is the run of a measure of these values at this lambda, and counts its iterations too.
  [[nodiscard]] Solution solve(std::span<const double> values, double lambda, const GradientRun& start = {});

 private:
  void set_lambda(double lambda);
  [[noreturn]] void refuse(Index iterations) const;

  Context context_;
  double lambda_unit_;
  double lambda_per_shift_;
  /// n lambda', for the lambda of the last call.
  double shift_ = 0;
  IterativeEquations equations_;
};

}  // namespace lamina
