#pragma once

#include <optional>
#include <span>
#include <string>

#include "lamina/report/draw/chart.hpp"

/// What any report on an inverse problem in one dimension shows.
namespace lamina::report {

struct BandedCurve {
  std::span<const double> x;
  std::span<const double> estimate;
  /// At each x, or both empty.
  std::span<const double> lower;
  std::span<const double> upper;
  /// For the key, such as "95% band".
  std::string band_name;
  /// Whether the chart's range takes in zero.
  bool with_zero = true;
};

/// A chart of the estimate on its band, to which more may be added. A band that would dwarf the estimate runs
/// off the chart.
[[nodiscard]] Chart band_chart(std::string x_label, std::string y_label, const BandedCurve& curve);

/// A panel with descending eigenvalues on a logarithmic scale, and a line at `cut`, which is n lambda:
/// smoothing damps a component by half where its eigenvalue is that. Those lost in rounding are not drawn.
/// Empty if no eigenvalue is positive.
[[nodiscard]] std::string eigensequence_panel(std::span<const double> eigenvalues, std::optional<double> cut);

}  // namespace lamina::report
