#pragma once

// Internal.

#include <vector>

#include "kernels/host_matrix.hpp"
#include "lamina/studies/true_map.hpp"

namespace lamina {

/// A map's smoother in the n coordinates that make it diagonal. A fit keeps the first M, those of the
/// polynomials, and takes the share q = shift / (b + shift) off each other one, where b is its eigenvalue.
struct EigenMap {
  /// M.
  Index terms = 0;
  /// n - M of them, positive and ascending.
  std::vector<double> eigenvalues;
  /// Those of the lambdas that a search starts from.
  std::vector<double> shifts;
  double lambda_per_shift = 0;
  /// Orthogonal: from the regions' totals to the coordinates.
  kernels::HostMatrix rotation;
  /// The coordinates of the truth less its least-squares polynomial, which every fit reproduces.
  std::vector<double> exact;
  /// The mean over the map of the product of two functions: of the n splines that interpolate the unit
  /// coordinates, and last, of the truth less that polynomial.
  kernels::HostMatrix products;

  [[nodiscard]] Index size() const { return std::ssize(exact); }
};

/// Costs O(n^2 (n + nodes)). Throws InputError if the regions are too few to cross-validate, and
/// ConditioningError if rounding spoils interpolation.
[[nodiscard]] EigenMap diagonalise(const Context& context, const TrueMap& map, int order, Warnings& warnings);

}  // namespace lamina
