#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "lamina/quadrature/functionals.hpp"

namespace lamina {

/// A bound on f: a number, or a function of the place, in the working coordinates.
struct Bound {
  using Function = std::function<double(std::span<const double> place)>;

  Bound(double constant) : value(constant) {}
  /// It is called on several threads at once, and may be infinite where there is no bound.
  explicit Bound(Function varying) : function(std::move(varying)) {}

  double value = 0;
  Function function;
};

/// lower[j] <= N_j f <= upper[j]. An empty side, or an infinite entry, does not bind. Covariates are at their
/// means.
struct LinearConstraints {
  Functionals functionals;
  std::vector<double> lower;
  std::vector<double> upper;
};

/// What a fit must meet. It is the minimiser among the functions that do.
struct Constraints {
  /// These hold on every node of a map; for points, on the sites and on a fixed lattice over them.
  std::optional<Bound> lower;
  std::optional<Bound> upper;
  /// Coordinates, from 0, along which f must not fall, or not rise, between neighbours on such a lattice.
  std::vector<int> increasing;
  std::vector<int> decreasing;
  LinearConstraints linear;

  /// The solver goes on until the volume beyond `lower` and `upper` is at most this share of the volume
  /// between f and its bound; results are then clamped. 0 asks for the exact minimiser. Other constraints are
  /// always exact.
  double tolerance = 1e-4;
  /// For that volume, each region's size, as SurfaceFit::amounts takes it; empty for about its area.
  std::vector<double> sizes;

  [[nodiscard]] bool empty() const {
    return !lower && !upper && increasing.empty() && decreasing.empty() && linear.functionals.size() == 0;
  }
};

}  // namespace lamina
