#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "kernels/host_matrix.hpp"
#include "lamina/core/error.hpp"
#include "lamina/smoothing/options.hpp"

namespace lamina {

class DenseSystem;

/// A datum that the null space cannot be fixed without.
class IndispensableDatum : public InputError {
 public:
  IndispensableDatum(Index position, const std::string& name)
      : InputError(name + " cannot be left out, as the polynomial part is not fixed without it; use gcv"),
        datum(position) {}

  Index datum;
};

/// Ordinary cross validation, (1/n) sum w_i (r_i / (1 - A_ii))^2, which needs the eigenvectors that the other
/// criteria do without. It takes O(n^3) to make and O(n^2) for each lambda.
class LeaveOneOut {
 public:
  /// Throws IndispensableDatum, or LimitError if memory is
  /// short.
  explicit LeaveOneOut(const DenseSystem& system);

  /// The coordinates, along the eigenvectors, of values from which the trend was taken.
  [[nodiscard]] std::vector<double> coordinates(std::span<const double> detrended) const;
  /// Nothing if the shifted system is not positive definite. Where the `scatter` has rows, each of those is
  /// left out in turn.
  [[nodiscard]] std::optional<double> score(std::span<const double> coordinates, double shift,
                                            const RepeatScatter& scatter) const;

 private:
  std::vector<double> eigenvalues_;
  /// A column for each datum: its unit vector along the eigenvectors, times the root of its weight.
  kernels::HostMatrix loadings_;
  std::vector<double> weights_;
};

}  // namespace lamina
