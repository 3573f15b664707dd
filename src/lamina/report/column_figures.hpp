#pragma once

// Internal: what the reports of maps and of points say about each column of values.

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "lamina/report/draw/map_frame.hpp"
#include "lamina/report/fit_figures.hpp"

namespace lamina::report {

/// Observed and fitted values, which it refers to, and their differences.
struct Residuals {
  Residuals(std::span<const double> observed_values, std::span<const double> fitted_values);

  /// Whether the residuals are rounding alone.
  [[nodiscard]] bool is_matched() const;

  std::span<const double> observed;
  std::span<const double> fitted;
  std::vector<double> values;
  Range data_range;
  Range range;
  /// The positions of the few that are named, largest first.
  std::vector<Index> largest;
};

/// The panel with the smoothing, the ranges of the data and the residuals, and `more` between those.
[[nodiscard]] std::string fit_table(const SmoothingSummary& summary, const Residuals& residuals,
                                    const Facts& more);

/// The panel of observed against fitted values, above a table of the largest residuals.
[[nodiscard]] std::string agreement_panel(const Residuals& residuals,
                                          const std::function<std::string(Index)>& name_of_row);

/// A sentence that lists the levels, with a space before it, or nothing if there are none.
[[nodiscard]] std::string describe_contours(std::span<const double> levels);

/// Some cells of a raster, few enough to sort.
[[nodiscard]] std::vector<double> sample_of(const Raster& raster);

/// A map of standard errors with its own legend, and a caption.
[[nodiscard]] std::string standard_error_figure(const MapFrame& frame, const Raster& errors,
                                                const std::string& units);

/// A section for each column, within the page's 10 MB: first with pictures, then with a table alone, and then
/// only counted.
class ColumnSections {
 public:
  /// `shared` is markup that the pictures refer to.
  explicit ColumnSections(std::string shared) : html_(std::move(shared)) {}

  /// Calls `draw` only if pictures may still have room.
  void add(const std::string& name, const std::string& table_html, const std::function<std::string()>& draw);

  [[nodiscard]] std::string html() const;

 private:
  std::string html_;
  bool full_ = false;
  Index left_out_ = 0;
};

}  // namespace lamina::report
