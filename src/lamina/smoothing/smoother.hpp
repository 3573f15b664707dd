#pragma once

#include <optional>
#include <span>
#include <vector>

#include "lamina/smoothing/options.hpp"

namespace lamina {

struct Solution {
  SmoothingSummary summary;
  /// c and d of a SmoothingProblem.
  std::vector<double> representer_coefficients;
  std::vector<double> null_coefficients;
  /// L_i f.
  std::vector<double> fitted;
};

/// A solver that has done all the work that does not depend on the values. Several threads may fit at once.
class Smoother {
 public:
  virtual ~Smoother() = default;

  /// Chooses lambda as the options say, and solves. Throws InputError unless there are n finite values and
  /// options that this solver takes, and ConditioningError if rounding spoils the solve.
  [[nodiscard]] virtual Solution fit(std::span<const double> values,
                                     const SmoothingOptions& options) const = 0;

  /// The same, but nothing where the fit is beyond this solver and takes a DenseSmoother.
  [[nodiscard]] virtual std::optional<Solution> fit_if_able(std::span<const double> values,
                                                            const SmoothingOptions& options) const {
    return fit(values, options);
  }

 protected:
  Smoother() = default;
  Smoother(const Smoother&) = default;
  Smoother& operator=(const Smoother&) = default;
};

}  // namespace lamina
