#pragma once

#include <memory>
#include <span>
#include <vector>

#include "kernels/host_matrix.hpp"

namespace lamina {

class DenseSystem;
namespace kernels {
class BandCholesky;
}

/// The covariance of f given the data, at one lambda, under the prior for which the spline is the posterior
/// mean. For functionals a and b it is a scale (see prior_scale) times
///
///   C(a, b) = a b E - y_a' x_b - x_a' y_b - g_a' g_b,
///
/// where the features (y, x, g) of a functional are linear in its products with the data's representers and
/// with the null space. y and x have M entries each, and g has n - M.
class Posterior {
 public:
  /// Throws ConditioningError if the system is not positive definite in floating point.
  Posterior(std::shared_ptr<const DenseSystem> system, double lambda);

  /// M.
  [[nodiscard]] Index null_dimension() const;

  /// A column of features for each column of `gram` (n rows) and of `null_space` (M rows), at 2 n^2
  /// operations each.
  [[nodiscard]] kernels::HostMatrix features(const kernels::HostMatrix& gram,
                                             const kernels::HostMatrix& null_space) const;

  /// The same in two steps, of which the first is the dear one and does not depend on lambda.
  [[nodiscard]] kernels::HostMatrix projections(const kernels::HostMatrix& gram,
                                                const kernels::HostMatrix& null_space) const;
  [[nodiscard]] kernels::HostMatrix finished(kernels::HostMatrix projections) const;

  /// Turns a b E into C(a, b), for functionals a and b with these features.
  void subtract_explained(const kernels::HostMatrix& rows, const kernels::HostMatrix& columns,
                          kernels::HostMatrix& products) const;
  /// For each column of features, the weights that the data have in its estimate, over the roots of their own
  /// weights, and turned by an orthogonal map.
  [[nodiscard]] kernels::HostMatrix sensitivities(const kernels::HostMatrix& features) const;

  /// 2 y'x + g'g of a column of features, whose g may have been turned by any orthogonal map.
  [[nodiscard]] double explained(std::span<const double> features) const;

  /// The diagonal of the influence matrix A, in O(n^3).
  [[nodiscard]] std::vector<double> leverages() const;

 private:
  std::shared_ptr<const DenseSystem> system_;
  double shift_;
  std::shared_ptr<const kernels::BandCholesky> factor_;
};

}  // namespace lamina
