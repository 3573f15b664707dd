#pragma once

#include <limits>
#include <span>
#include <string>
#include <vector>

namespace lamina::report {

/// The least and the greatest of the finite values seen.
struct Range {
  double low = std::numeric_limits<double>::infinity();
  double high = -std::numeric_limits<double>::infinity();

  void include(double value);
  void include(std::span<const double> values);
  [[nodiscard]] bool empty() const { return low > high; }
};

/// Such as "2 to 7.5", or "none".
[[nodiscard]] std::string format_range(Range range);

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

  /// 0 at `low` and 1 at `high`. On a logarithmic axis, minus infinity for what is not positive.
  [[nodiscard]] double position(double value) const;
};

}  // namespace lamina::report
