#include "lamina/report/inverse_figures.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "lamina/report/draw/text.hpp"
#include "lamina/report/page.hpp"

namespace lamina::report {

Chart band_chart(std::string x_label, std::string y_label, const BandedCurve& curve) {
  Range range;
  if (curve.with_zero) range.include(0.0);
  range.include(curve.estimate);
  const double room = range.high - range.low;
  const Range most{range.low - room, range.high + room};
  range.include(curve.lower);
  range.include(curve.upper);
  range = {std::max(range.low, most.low), std::min(range.high, most.high)};

  Chart chart({std::move(x_label)}, {std::move(y_label), false, range});
  const bool banded = !curve.lower.empty();
  if (banded) chart.add_band(curve.x, curve.lower, curve.upper, {.name = curve.band_name});
  chart.add_line(curve.x, curve.estimate, {.name = banded ? "Estimate" : ""});
  return chart;
}

std::string eigensequence_panel(std::span<const double> eigenvalues, std::optional<double> cut) {
  if (eigenvalues.empty() || eigenvalues.front() <= 0) return "";
  const double rounding = 1e-14 * eigenvalues.front();
  std::vector<double> indices(
      std::ranges::count_if(eigenvalues, [&](double value) { return value > rounding; }));
  std::iota(indices.begin(), indices.end(), 1.0);
  Chart chart({"Index"}, {"Eigenvalue", true});
  chart.add_points(indices, eigenvalues.first(indices.size()));
  std::string note;
  if (cut && *cut > 0) {
    chart.add_horizontal(*cut, "nλ = " + format_number(*cut, 3));
    const auto above = std::ranges::count_if(eigenvalues, [&](double value) { return value > *cut; });
    note = paragraph(fmt::format(
        "Eigenvalues above nλ: {} of {}. Smoothing damps the components below the line by more than half.",
        above, eigenvalues.size()));
  }
  return panel("Eigensequence", chart.svg() + note);
}

}  // namespace lamina::report
