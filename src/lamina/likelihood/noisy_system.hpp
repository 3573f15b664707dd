#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "lamina/smoothing/iterative/conjugate_gradients.hpp"
#include "lamina/smoothing/smoother.hpp"
#include "lamina/surface/surface_plan.hpp"

namespace lamina {

/// (K + diag(noise)) c + T d = z and T'c = 0, where the noise changes from step to step but K is summed only
/// once. P is the map from z to c. One thread at a time.
class NoisySystem {
 public:
  virtual ~NoisySystem() = default;

  /// The dense one for a few thousand data or if the plan asks for it, and else the iterative one. The plan
  /// must outlive it. Every rank must make it.
  [[nodiscard]] static std::unique_ptr<NoisySystem> of(const SurfacePlan::State& plan);

  /// M, the number of columns of T.
  [[nodiscard]] Index null_dimension() const { return std::ssize(basis_) / size_; }
  /// T, column after column.
  [[nodiscard]] const std::vector<double>& basis() const { return basis_; }

  /// The variances must be positive. Throws ConditioningError if rounding spoils the factorisation.
  virtual void set_noise(std::span<const double> noise) = 0;

  struct Solved {
    std::vector<double> coefficients;
    /// K c.
    std::vector<double> product;
    /// K c + T d.
    std::vector<double> fitted;
  };
  /// An iterative solve goes on from `start`, which may be empty, and cuts its error about a hundredfold.
  [[nodiscard]] virtual Solved solve(std::span<const double> values, const Solved& start) const = 0;
  /// Its coefficients and fitted values, without a summary.
  [[nodiscard]] Solution surface_of(const Solved& solved) const;
  /// P times each vector, to a few digits.
  [[nodiscard]] virtual VectorBlock estimate(const VectorBlock& block) const = 0;
  /// The diagonal of P times the noise, which is 1 less each leverage. Unless is_exact(), only sums over many
  /// data are of use, since it comes from a few random probes.
  [[nodiscard]] virtual std::vector<double> residual_shares() const = 0;
  /// log det of (K + noise) / noise on the contrasts, if is_exact().
  [[nodiscard]] virtual std::optional<double> log_determinant() const { return std::nullopt; }
  [[nodiscard]] bool is_exact() const { return log_determinant().has_value(); }
  [[nodiscard]] virtual VectorBlock times_gram(const VectorBlock& block) const = 0;

 protected:
  explicit NoisySystem(const SurfacePlan::State& plan);

 private:
  Index size_;
  std::vector<double> basis_;
};

}  // namespace lamina
