#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "lamina/core/context.hpp"
#include "lamina/report/page.hpp"
#include "lamina/surface/surface_fit.hpp"

namespace lamina::report {

/// What the value columns of a fit to points share. The sites, and whatever `name_of_row` refers to, must
/// outlive the report.
struct FitLayout {
  /// Such as the name of the input file.
  std::string title;
  /// The name of each coordinate.
  std::vector<std::string> coordinates;
  /// As the plan was given them: a number for each coordinate, row after row.
  std::span<const double> sites;
  /// The name of each covariate, and its values as the plan was given them.
  std::vector<std::string> covariate_names;
  std::span<const std::vector<double>> covariates;
  /// What to call a row, such as "line 12"; empty for its position, from 1.
  std::function<std::string(Index)> name_of_row;
  /// The length of a coordinate unit; without it there is no scale bar.
  std::optional<double> metres_per_unit;
  /// For the table of the data, such as the rows left out, the system and the order.
  Facts facts;
  /// Whether to draw standard errors: a band about a curve, or a map of them.
  bool standard_errors = false;

  /// One coordinate of each site.
  [[nodiscard]] std::vector<double> coordinate(std::size_t axis) const;
  /// Even steps over its range, enough to draw a curve.
  [[nodiscard]] std::vector<double> steps_along(std::size_t axis) const;
  /// The points at `along` on one axis, and at the data's means on the others.
  [[nodiscard]] Functionals line_through_means(std::size_t axis, std::span<const double> along) const;
  /// Each covariate's mean, for that many places.
  [[nodiscard]] Covariates covariate_means(Index places) const;
  /// For a map without a scale bar: a sentence on its axes, with a space before it.
  [[nodiscard]] std::string describe_axes(bool stretched) const;
};

/// The page of `lamina fit`. It stays under 10 MB, however many points and columns there are.
class FitReport {
 public:
  FitReport(const Context& context, FitLayout layout);
  ~FitReport();
  FitReport(const FitReport&) = delete;
  FitReport& operator=(const FitReport&) = delete;

  /// Evaluates and draws a column, with an observed value for each row. The fit's warnings are not shown:
  /// they belong in the RunRecord.
  void add_fit(const std::string& name, std::span<const double> observed, const SurfaceFit& fit);

  [[nodiscard]] std::string html(const RunRecord& run) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace lamina::report
