#pragma once

#include <limits>
#include <span>
#include <vector>

#include "lamina/core/context.hpp"
#include "lamina/quadrature/grid.hpp"

namespace lamina {

/// The least and the greatest of the finite values seen.
struct Range {
  double low = std::numeric_limits<double>::infinity();
  double high = -std::numeric_limits<double>::infinity();

  void include(double value);
  void include(std::span<const double> values);
  [[nodiscard]] bool empty() const { return low > high; }
};

/// Lays values along a line, evenly or by their logarithms.
struct Axis {
  double low = 0;
  double high = 1;
  bool logarithmic = false;
  /// Round values from `low` to `high`, ascending.
  std::vector<double> ticks;

  /// Covers `range` and `margin` times its length at each end, with about `intervals` between ticks. An empty
  /// or constant range is widened. A logarithmic one must be positive.
  [[nodiscard]] static Axis over(Range range, bool logarithmic, int intervals, double margin = 0);
  /// As over(), but widened to start and end on a tick.
  [[nodiscard]] static Axis between_ticks(Range range, bool logarithmic, int intervals);

  /// These suit a map of the values, and outliers do not stretch them. The first is logarithmic if the values
  /// are skewed, the second is even in ratios about 1, and the third has 0 in its middle.
  [[nodiscard]] static Axis of_values(std::span<const double> values, bool always_logarithmic = false);
  [[nodiscard]] static Axis of_ratios(std::span<const double> values);
  [[nodiscard]] static Axis of_differences(std::span<const double> values);

  /// Contour levels within the range of a surface: the ticks, or finer round values if it crosses few.
  [[nodiscard]] std::vector<double> levels(Range surface) const;

  /// 0 at `low` and 1 at `high`. On a logarithmic axis, minus infinity for what is not positive.
  [[nodiscard]] double position(double value) const;
};

/// Whether values are best seen on a logarithmic axis: none is negative, and the positive ones are skewed
/// over orders of magnitude.
[[nodiscard]] bool is_skewed(std::span<const double> values);

[[nodiscard]] Range range_of(const Context& context, const Raster& raster);
/// The values as they are, if the range is empty.
[[nodiscard]] std::vector<double> clamped(std::span<const double> values, Range range);

}  // namespace lamina
