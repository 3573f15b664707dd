#pragma once

#include <span>
#include <string>

#include "drivers/column_summary.hpp"
#include "drivers/fit_points.hpp"

// The account that fit and classify give of their points: in the report, the summary and standard output.
namespace lamina::cli {

[[nodiscard]] report::Facts point_facts(const FittedPoints& points, bool standard_errors);
[[nodiscard]] Summary summarise_points(const FittedPoints& points, std::span<const ColumnSummary> columns);
[[nodiscard]] std::string describe_points(const FittedPoints& points);
/// Adds `covariates` to the summary, and returns a line for each effect.
[[nodiscard]] std::string add_covariate_effects(const io::Model& model, Summary& summary);

}  // namespace lamina::cli
