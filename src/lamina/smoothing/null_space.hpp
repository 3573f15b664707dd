#pragma once

#include <span>
#include <vector>

#include "kernels/dense_algebra.hpp"
#include "lamina/core/context.hpp"

namespace lamina {

struct Reflectors;

/// Takes the weights and the unpenalised functions out of a problem: P S T = [Q1 Q2] R, where S is the root
/// of W and P reorders the rows. The n - M contrasts of data z are Q2' P S z. Vector operations cost O(n M).
class NullSpace {
 public:
  enum class RowOrder { given, heaviest_first };

  /// `basis` is T, `size` by M; `weights` may be empty for ones. Throws InputError if either is unfit.
  NullSpace(Index size, std::vector<double> basis, std::vector<double> weights, RowOrder order);

  /// n and M.
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] Index dimension() const { return dimension_; }
  [[nodiscard]] std::span<const double> weights() const { return weights_; }
  /// For each row after P, its place before, and the root of its weight.
  [[nodiscard]] std::span<const Index> rows() const { return rows_; }
  [[nodiscard]] std::span<const double> scales() const { return scales_; }

  /// Q.
  [[nodiscard]] Reflectors reflectors() const;

  [[nodiscard]] std::vector<double> contrasts(std::span<const double> values) const;
  /// The transpose of contrasts(). The result c has T'c = 0.
  [[nodiscard]] std::vector<double> from_contrasts(std::span<const double> contrasts) const;

  /// Q' P S z, whose last n - M entries are the contrasts; and the transpose of that map.
  [[nodiscard]] std::vector<double> rotated(std::span<const double> values) const;
  [[nodiscard]] std::vector<double> from_rotated(std::vector<double> x) const;
  /// Multiplies by the inverse of R'.
  void solve_transposed(std::span<double> x) const;

  /// Takes the weighted least-squares fit T d out of `values`, and adds d to `coefficients`.
  void remove_fit(std::span<double> values, std::span<double> coefficients) const;
  /// What that leaves of them.
  [[nodiscard]] std::vector<double> detrended(std::vector<double> values) const {
    std::vector<double> unused(dimension_);
    remove_fit(values, unused);
    return values;
  }

  /// Sets the lower triangle of a host matrix K to that of P S K S P', and returns the diagonal that it had.
  /// With the heaviest rows first, each reflection errs in proportion to a row's own weight, not to the
  /// largest.
  [[nodiscard]] std::vector<double> weigh_lower_triangle(const Context& context, kernels::MatrixView k) const;

  /// Replaces the lower triangle of A, in the algebra's memory, with that of Q'AQ. Returns the magnitude of
  /// what was subtracted, which sets the rounding error of what is left.
  double project(const kernels::DenseAlgebra& algebra, kernels::MatrixView a) const;

 private:
  Index size_;
  Index dimension_;
  std::vector<double> basis_;
  std::vector<double> weights_;
  std::vector<Index> rows_;
  std::vector<double> scales_;
  /// Q as Reflectors, and R.
  std::vector<double> vectors_;
  std::vector<double> factor_;
  std::vector<double> triangle_;
};

/// The largest absolute value: 0 of none, and NaN if there is one.
[[nodiscard]] double largest_magnitude(std::span<const double> values);

}  // namespace lamina
