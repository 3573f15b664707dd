#pragma once

#include <span>
#include <vector>

#include "lamina/core/large_vector.hpp"
#include "lamina/smoothing/iterative/sparse_factor.hpp"

namespace lamina {

/// Seeded draws of the error in the fitted values, for a prior scale of 1. The data without their noise have
/// about the prior precision V V', so the error has the sparse precision V V' + W / shift.
class PosteriorDraws {
 public:
  /// `shift` must be positive. Throws LimitError if the work does not fit in memory, and ConditioningError if
  /// rounding spoils it.
  PosteriorDraws(const Context& context, SparseFactor factor, std::span<const double> weights, double shift);

  /// How many draws so many data get.
  [[nodiscard]] static Index count_for(Index size) { return size <= 100'000 ? 1024 : 256; }

  [[nodiscard]] Index count() const { return count_; }
  /// One datum's error in each draw.
  [[nodiscard]] std::span<const float> of(Index datum) const {
    return std::span(errors_).subspan(datum * count_, count_);
  }
  /// The diagonal of the influence matrix.
  [[nodiscard]] const std::vector<double>& leverages() const { return leverages_; }

 private:
  Index count_;
  LargeVector<float> errors_;
  std::vector<double> leverages_;
};

}  // namespace lamina
