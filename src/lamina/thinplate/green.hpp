#pragma once

#include <span>
#include <vector>

#include "lamina/core/context.hpp"
#include "lamina/quadrature/functionals.hpp"

namespace lamina {

/// theta in the Green's function of the penalty J_m, for 2m > d: E(r) = theta r^(2m-d) log r where d is even,
/// and theta r^(2m-d) where it is odd. Order 1 in the plane has the same form, for nodes that have a size.
[[nodiscard]] double green_constant(int dimension, int order);

/// The polynomials of degree below `order`, which the penalty leaves free: the monomials by rising degree,
/// and within a degree by falling powers of the earlier coordinates (1, x, y, x^2, xy, y^2, ...).
class Polynomials {
 public:
  Polynomials(int dimension, int order);

  /// M, their number.
  [[nodiscard]] Index size() const { return std::ssize(steps_) + 1; }

  /// T, a column for each monomial and a row for each functional.
  [[nodiscard]] std::vector<double> apply(const Context& context, const Functionals& functionals) const;

  /// Adds to `values` the polynomial with these coefficients at each node.
  void add_values(const Context& context, const Functionals& functionals,
                  std::span<const double> coefficients, std::span<double> values) const;

 private:
  /// A monomial after the first is an earlier one times a coordinate.
  struct Step {
    Index from;
    int axis;
  };
  template <class Use>
  void for_each_monomial(const Functionals& functionals, Index begin, Index end, const Use& use) const;

  std::vector<Step> steps_;
};

}  // namespace lamina
