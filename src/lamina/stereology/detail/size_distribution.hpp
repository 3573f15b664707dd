#pragma once

#include <span>
#include <vector>

#include "lamina/stereology/detail/estimator.hpp"

// From what a method estimates to what is reported. Not part of the public interface.
namespace lamina {

/// The B-splines at equally spaced radii, tabulated once for all the fits of a plan.
class RadiusTable {
 public:
  RadiusTable(BSplineBasis basis, double smallest, double largest);

  [[nodiscard]] bool serves(const BSplineBasis& basis) const;
  /// Integrals are by the trapezoid rule on the radii, but for the number of spheres, which is exact. Throws
  /// NumericalError if the intensity is nowhere positive.
  [[nodiscard]] SizeDistribution describe(SphereIntensity intensity) const;

 private:
  BSplineBasis basis_;
  std::vector<double> radii_;
  std::vector<Index> firsts_;
  std::vector<double> values_;
};

}  // namespace lamina
