#pragma once

#include <optional>
#include <span>
#include <vector>

#include "lamina/quadrature/functionals.hpp"
#include "lamina/quadrature/region.hpp"

namespace lamina {

/// level + slope . (p - origin).
struct Plane {
  Point origin;
  double level = 0;
  Point slope;

  [[nodiscard]] double at(Point p) const {
    return level + slope.x * (p.x - origin.x) + slope.y * (p.y - origin.y);
  }
  /// Each of the functionals, which are in the plane, applied to it.
  [[nodiscard]] std::vector<double> apply(const Functionals& functionals) const;
};

/// The sloping plane whose exact means over the regions are `values`, to 1e-10 of their range, if there is
/// one.
///
/// Nodes at the centres of cells move a region's centroid slightly, so a fit would take such values for a
/// plane plus noise. Given Plane::apply of the nodes instead, it returns the plane.
[[nodiscard]] std::optional<Plane> plane_through(std::span<const Region> regions,
                                                 std::span<const double> values);

}  // namespace lamina
