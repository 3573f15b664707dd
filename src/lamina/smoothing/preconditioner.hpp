#pragma once

#include <memory>
#include <span>
#include <vector>

#include "lamina/smoothing/sparse_factor.hpp"

namespace lamina {

/// V (I + shift V'W^-1 V)^-1 V', which is close to the map from values to the coefficients c. One thread at a
/// time.
class Preconditioner {
 public:
  Preconditioner(const Context& context, SparseFactor factor, std::span<const double> weights);
  ~Preconditioner();

  /// A sparse Cholesky factorisation, unless the shift is 0 or the last one. Throws LimitError if it does not
  /// fit in memory, and ConditioningError if rounding spoils it.
  void set_shift(double shift);
  [[nodiscard]] std::vector<double> apply(std::span<const double> values) const;

  /// The median shift at which a datum's noise equals what its neighbours leave unknown of it.
  [[nodiscard]] double typical_shift() const { return typical_shift_; }

 private:
  struct Cholesky;
  Context context_;
  SparseFactor factor_;
  double typical_shift_;
  double shift_ = 0;
  std::unique_ptr<Cholesky> cholesky_;
};

}  // namespace lamina
