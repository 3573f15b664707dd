#pragma once

#include <functional>
#include <span>
#include <vector>

#include "lamina/smoothing/criteria.hpp"
#include "lamina/smoothing/dense_smoother.hpp"
#include "lamina/smoothing/null_space.hpp"
#include "lamina/smoothing/preconditioner.hpp"

namespace lamina {

/// Multiplies a vector by K.
using GramProduct = std::function<std::vector<double>(std::span<const double>)>;

/// A SmoothingProblem whose K is known only through products: solves and scores at any lambda by
/// preconditioned conjugate gradients, and decides nothing. One thread at a time.
class IterativeSystem {
 public:
  /// `problem.gram` is not read. There must be more data than the null space has terms.
  IterativeSystem(const Context& context, const SmoothingProblem& problem, GramProduct product,
                  SparseFactor factor);

  [[nodiscard]] const Context& context() const { return context_; }
  [[nodiscard]] const NullSpace& null_space() const { return null_space_; }
  /// A lambda at which the fit has a good share of the freedom, but not all.
  [[nodiscard]] double typical_lambda() const { return preconditioner_.typical_shift() * lambda_per_shift_; }

  struct Measures : FitMeasures {
    /// The standard error of edf.
    double edf_error = 0;
  };
  /// At a positive lambda, with the trace from fixed random probes. What only GML reads is not set. A `rough`
  /// measure takes the preconditioner for the solver, and needs no product with K.
  [[nodiscard]] Measures measure(std::span<const double> values, double lambda, bool rough = false);

  /// Of the summary, only the penalty, the residual and the iterations are set. Throws NumericalError unless
  /// it converges, and ConditioningError if rounding spoils the result.
  [[nodiscard]] Solution solve(std::span<const double> values, double lambda);

 private:
  struct Run {
    std::vector<double> coefficients;
    Index iterations = 0;
  };
  /// Says from the residual, and from the share of the energy that the last step gained, whether that is
  /// enough.
  using Stop = std::function<bool(std::span<const double> residual, double gain)>;
  [[nodiscard]] Run iterate(std::vector<double> residual, double shift, const Stop& stop) const;
  [[nodiscard]] std::vector<double> detrended(std::vector<double> values) const;

  Context context_;
  double lambda_unit_;
  double lambda_per_shift_;
  NullSpace null_space_;
  GramProduct product_;
  Preconditioner preconditioner_;
};

}  // namespace lamina
