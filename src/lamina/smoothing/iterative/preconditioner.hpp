#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "lamina/smoothing/iterative/conjugate_gradients.hpp"
#include "lamina/smoothing/iterative/covariate_terms.hpp"
#include "lamina/smoothing/iterative/incomplete_solver.hpp"
#include "lamina/smoothing/iterative/sparse_cholesky.hpp"

namespace lamina {

/// V (I + shift V'W^-1 V)^-1 V', which is close to the map from values to the coefficients c. One thread at a
/// time.
///
/// A complete sparse Cholesky factorisation takes time in proportion to n^1.5, so large problems go through
/// an IncompleteSolver wherever that converges well. The map is then linear only to three digits.
class Preconditioner {
 public:
  /// With `covariates`, V is that of the polynomials alone, with a row for each of their places.
  Preconditioner(const Context& context, SparseFactor factor, std::span<const double> weights,
                 std::optional<CovariateTerms> covariates = {});

  /// A sparse factorisation, unless the shift is 0 or the last one. Throws LimitError if it does not
  /// fit in memory, and ConditioningError if rounding spoils it.
  void set_shift(double shift);

  [[nodiscard]] VectorBlock apply_to_block(const VectorBlock& block) const;
  /// The same, on the device if that can do it.
  [[nodiscard]] VectorBlock apply_alone(const VectorBlock& block) const;
  /// The same, but ranks that divide the nodes take some of the vectors each. It is collective there.
  [[nodiscard]] VectorBlock apply_together(const VectorBlock& block) const;
  /// That map for an iteration, until the shift changes. It goes through the host, but for an
  /// IncompleteSolver without covariates on a device with a SparseAlgebra.
  [[nodiscard]] DeviceMap on_device(Index vectors) const;

  [[nodiscard]] const SparseFactor& factor() const { return factor_; }
  [[nodiscard]] const std::optional<CovariateTerms>& covariates() const { return covariates_; }
  /// The median shift at which a datum's noise equals what its neighbours leave unknown of it.
  [[nodiscard]] double typical_shift() const { return typical_shift_; }

 private:
  /// Null unless it serves this shift on the device.
  [[nodiscard]] const IncompleteSolver* device_solver() const;
  void factorise(double shift);
  [[nodiscard]] VectorBlock at_places(const VectorBlock& block) const;
  void factorise_completely(double shift);
  /// Divides columns of n - M numbers by I + shift V'W^-1 V.
  void solve_completely(std::vector<double>& columns) const;

  Context context_;
  SparseFactor factor_;
  std::optional<CovariateTerms> covariates_;
  /// Of the rows of V.
  std::vector<double> weights_;
  double typical_shift_;
  double shift_ = 0;
  std::optional<IncompleteSolver> incomplete_;
  /// Whether `incomplete_` serves this shift.
  bool iterates_ = false;
  /// Of A A' + I / shift, for A = V' W^(-1/2).
  std::unique_ptr<SparseCholesky> cholesky_;
};

}  // namespace lamina
