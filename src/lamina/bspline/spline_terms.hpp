#pragma once

#include <functional>
#include <span>
#include <vector>

#include "kernels/host_matrix.hpp"
#include "lamina/bspline/basis.hpp"

namespace lamina {

/// J(f), the integral of the square of a derivative.
struct SplinePenalty {
  /// From 0 to the degree of the B-splines.
  int derivative = 2;
  /// Any multiple of these is taken from f before it is penalised. Each stands for the spline that
  /// interpolates it.
  std::vector<std::function<double(double)>> free_shapes;
  /// A positive factor under the integral; 1 if unset.
  std::function<double(double)> stiffness;
};

/// The upper triangle R for which R'R is `unit` times the penalty's matrix, without the first `skipped`
/// B-splines and with no regard to free shapes. Forming that matrix would square the condition number.
[[nodiscard]] kernels::HostMatrix penalty_root(const BSplineBasis& basis, const SplinePenalty& penalty,
                                               double unit = 1, Index skipped = 0);

/// A spline as f = penalised a + free d, where J(f) = |a|^2 / unit. A column is a function. The rows are its
/// B-spline coefficients, or the values of some functionals.
struct SplineTerms {
  kernels::HostMatrix penalised;
  kernels::HostMatrix free;
  double unit = 1;
};

/// Terms that span the basis, in O(size^3). The free ones are the powers of (t - low) / (high - low) below
/// the derivative, and then the shapes; `unit` is (high - low)^(2 derivative - 1). Throws InputError for a
/// derivative out of range, or a shape that is not finite or is 0 throughout.
[[nodiscard]] SplineTerms spline_terms(const BSplineBasis& basis, const SplinePenalty& penalty = {});
/// The same, with no penalised terms.
[[nodiscard]] SplineTerms free_spline_terms(const BSplineBasis& basis, const SplinePenalty& penalty);

/// The values on each term of the functionals whose values on each B-spline are a column of `design`.
[[nodiscard]] SplineTerms observe_terms(std::span<const double> design, const SplineTerms& terms);

/// Adds to `sum` the product of a matrix, column after column, and a vector. Zeros in the vector cost
/// nothing.
void add_product(std::span<const double> matrix, std::span<const double> vector, std::span<double> sum);

}  // namespace lamina
