#pragma once

#include <span>
#include <vector>

#include "kernels/cpu/vectors.hpp"
#include "kernels/dense_algebra.hpp"

namespace lamina::kernels {

/// The widths of bands are multiples of this.
inline constexpr Index band_step = 32;

/// A symmetric band matrix in host memory. Width 0 is a diagonal matrix.
struct SymmetricBand {
  Index order = 0;
  Index width = 0;
  /// For each column, its diagonal entry and the `width` below it, which are 0 past the last row.
  std::vector<double> entries;
};

struct BandLoops;

/// The Cholesky factor of a band plus `shift` times the identity, in O(order width^2) on the calling thread.
class BandCholesky {
 public:
  BandCholesky(const SymmetricBand& band, double shift, Vectors vectors = best_vectors());

  /// Whether the matrix is positive definite in floating point. If not, nothing else may be called.
  [[nodiscard]] bool positive() const { return positive_; }
  /// Multiplies by the inverse, in O(order width).
  void solve(std::span<double> x) const;
  /// Multiplies by the inverse of the factor alone, or of its transpose.
  void solve_lower(std::span<double> x) const;
  void solve_upper(std::span<double> x) const;
  [[nodiscard]] double log_determinant() const;
  /// By selected inversion, at about twice the cost of the factor.
  [[nodiscard]] double trace_of_inverse() const;

 private:
  void solve(std::span<double> x, bool lower, bool upper) const;

  const BandLoops* loops_;
  Index order_;
  Index width_;
  std::vector<double> factor_;
  bool positive_;
};

}  // namespace lamina::kernels
