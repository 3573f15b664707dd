#pragma once

#include <functional>
#include <span>
#include <vector>

#include "lamina/smoothing/iterative/preconditioner.hpp"
#include "lamina/smoothing/null_space.hpp"

namespace lamina {

/// (K + S) x + T d = values and T'x = 0, for a diagonal noise S, by preconditioned conjugate gradients. The
/// polynomial T d drops out because every residual is detrended. Fits with and without bounds both solve
/// these. One thread at a time.
class IterativeEquations {
 public:
  struct Setup {
    /// Multiplies by K.
    DeviceMapMaker gram;
    Index most_iterations = 0;
    /// Throws what the user is told when a solve has not converged in that many iterations.
    std::function<void(Index iterations)> refuse;
  };

  IterativeEquations(const Context& context, NullSpace null_space, Preconditioner preconditioner,
                     Setup setup);
  /// The setup's functions refer to the owner, which therefore must not move.
  IterativeEquations(const IterativeEquations&) = delete;
  IterativeEquations& operator=(const IterativeEquations&) = delete;

  [[nodiscard]] const NullSpace& null_space() const { return null_space_; }
  /// Sets the diagonal of S, and the shift at which the preconditioner is close to it. Throws as that does.
  void set_noise(std::span<const double> noise, double shift);
  [[nodiscard]] const Preconditioner& preconditioner() const { return preconditioner_; }

  [[nodiscard]] VectorBlock detrended(VectorBlock block) const;
  [[nodiscard]] std::vector<double> times_gram(std::span<const double> x) const;

  /// Solves for each of the `residuals`, which must be detrended, until `stop` says so.
  [[nodiscard]] std::vector<GradientRun> iterate(const VectorBlock& residuals, GradientProblem::Stop stop,
                                                 std::optional<double> tolerance = {}) const;

  /// Goes on from the x of `start`, empty for zeros, which leaves the detrended `residual`. It ends when no
  /// equation misses by more than 1e-8 of `scale`, or sooner if `stop_early` says so.
  [[nodiscard]] GradientRun solve(std::span<const double> start, std::vector<double> residual, double scale,
                                  const GradientProblem::Stop& stop_early = {}) const;

 private:
  /// Multiplies by K + S, and detrends.
  [[nodiscard]] DeviceMap product(Index vectors) const;

  Context context_;
  NullSpace null_space_;
  Preconditioner preconditioner_;
  Setup setup_;
  kernels::DeviceArray<double> noise_;
  /// A basis of the polynomials that is orthonormal under the weights, and then W times it.
  kernels::DeviceArray<double> trends_;
};

}  // namespace lamina
