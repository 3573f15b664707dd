#pragma once

#include "kernels/bodies/lanes.hpp"

namespace lamina::kernels {

/// Twice E at degree 0, between rings of two radii: 2 log max(r, the larger). Where rings of unlike radii
/// cross, a parabola rounds that corner, as the mean over the smaller ring would. With the corner left sharp,
/// single nodes of different levels have an indefinite Gram matrix, and bounds cannot be solved for.
template <class Lanes>
class RingPair {
 public:
  using Real = typename Lanes::Real;

  LAMINA_INLINE RingPair(Real first, Real second) {
    const Real large = larger(first, second);
    const Real small = smaller(first, second);
    // Well inside the rounding, so that the logarithm never meets 0.
    least_ = large * large / 8;
    corner_ = Lanes::log(large * large);
    width_ = Lanes::above(large, small) * (2 * ring_rounding) * small / large;
    curvature_ = large / (8 * ring_rounding * small);
  }

  LAMINA_INLINE Real operator()(Real squared) const {
    const Real logarithm = Lanes::log(larger(squared, least_));
    const Real outer = larger(logarithm, corner_);
    const Real depth = larger(width_ - (outer - smaller(logarithm, corner_)), Lanes::all(0));
    return outer + curvature_ * depth * depth;
  }

 private:
  Real least_;
  Real corner_;
  Real width_;
  Real curvature_;
};

}  // namespace lamina::kernels
