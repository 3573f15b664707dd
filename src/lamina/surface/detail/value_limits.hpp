#pragma once

#include <limits>
#include <optional>
#include <span>

#include "lamina/surface/constraints.hpp"
#include "lamina/thinplate/frame.hpp"

namespace lamina {

/// The bounds of a fit, at places in its frame.
struct ValueLimits {
  std::optional<Bound> lower;
  std::optional<Bound> upper;

  struct Range {
    double low = -std::numeric_limits<double>::infinity();
    double high = std::numeric_limits<double>::infinity();

    [[nodiscard]] double clamp(double value) const { return value < low ? low : value > high ? high : value; }
  };

  [[nodiscard]] bool any() const { return lower || upper; }
  [[nodiscard]] bool vary() const { return (lower && lower->function) || (upper && upper->function); }

  [[nodiscard]] Range at(const Frame& frame, std::span<const double> place) const {
    const auto value_of = [&](const Bound& bound) {
      return bound.function ? bound.function(frame.restored(place)) : bound.value;
    };
    Range range;
    if (lower) range.low = value_of(*lower);
    if (upper) range.high = value_of(*upper);
    return range;
  }

  /// The bounds that these put on functional i, whose weights must not be negative.
  [[nodiscard]] Range of(const Frame& frame, const Functionals& functionals, Index i) const;

  /// Clamps a value for each node of `places`.
  void clamp(const Frame& frame, const Functionals& places, std::span<double> values) const;

  /// Clamps the values at the nodes of functional i, and then moves them within the bounds until the
  /// functional gives `target`: in proportion to their distance from the bound that they move towards, or
  /// else evenly.
  void rebalance(const Frame& frame, const Functionals& functionals, Index i, double target,
                 std::span<double> values) const;
};

}  // namespace lamina
