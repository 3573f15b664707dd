#pragma once

#include <span>
#include <vector>

#include "lamina/thinplate/field.hpp"
#include "lamina/thinplate/frame.hpp"
#include "lamina/thinplate/green.hpp"

namespace lamina {

/// The span of the representers L_i E_m of some functionals and of the polynomials of degree below m, in
/// which the thin plate spline for data on those functionals lies. All its sums are in the coordinates of its
/// frame.
class SplineSpace {
 public:
  /// The functionals must be in `frame` already.
  SplineSpace(const Context& context, Frame frame, Functionals functionals, int order);
  SplineSpace(const SplineSpace&) = delete;
  SplineSpace& operator=(const SplineSpace&) = delete;

  [[nodiscard]] const Context& context() const { return context_; }
  [[nodiscard]] const Frame& frame() const { return frame_; }
  [[nodiscard]] const Functionals& functionals() const { return functionals_; }
  [[nodiscard]] const Polynomials& polynomials() const { return polynomials_; }
  [[nodiscard]] int order() const { return order_; }

  /// K, in the back end's memory.
  [[nodiscard]] kernels::DeviceMatrix gram() const;
  /// What turns the frame's lambda into that of the working coordinates: unit^(2m - d).
  [[nodiscard]] double lambda_unit() const;

 private:
  friend class Spline;
  Context context_;
  Frame frame_;
  Functionals functionals_;
  int order_;
  Polynomials polynomials_;
  DeviceTree tree_;
};

/// A member of a SplineSpace, which must outlive it, ready to be evaluated. It holds about 50 bytes for each
/// of the space's nodes.
class Spline {
 public:
  Spline(const SplineSpace& space, std::span<const double> representer_coefficients,
         std::span<const double> polynomial_coefficients);

  /// Its value at each node of `targets`, which are in the space's frame.
  [[nodiscard]] LargeVector<double> at_nodes(const Functionals& targets) const;
  /// Each of `targets` applied to it.
  [[nodiscard]] std::vector<double> apply(const Functionals& targets) const;

 private:
  const SplineSpace* space_;
  Field field_;
  std::vector<double> polynomial_coefficients_;
};

}  // namespace lamina
