#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>

#include "drivers/cli/arguments.hpp"
#include "lamina/io/output/summary.hpp"
#include "lamina/surface/surface_fit.hpp"

// The account that commands give of each fit.
namespace lamina::cli {

using io::Field;
using io::Record;
using io::Summary;

/// How one column of values was smoothed.
struct ColumnSummary {
  std::string value;
  SmoothingSummary smoothing;
  /// The relative sampling error of its standard errors, if those are asked for.
  std::optional<double> se_error;
};

[[nodiscard]] ColumnSummary summarise_column(const Arguments& arguments, std::string value,
                                             const SurfaceFit& fit);

/// `n`, `solver`, `moved` and `fits`.
[[nodiscard]] Summary summarise_fits(Index n, std::span<const ColumnSummary> columns);
/// A line for each column, for standard output.
[[nodiscard]] std::string describe_fits(std::span<const ColumnSummary> columns);
/// Writes `lambda`, `score`, `edf`, `value`, `active` and `active_changed` for each lambda that was scored.
void write_criterion(const std::filesystem::path& path, std::span<const ColumnSummary> columns);
/// Writes `index`, from 1, and `value`.
void write_eigenvalues(const std::filesystem::path& path, std::span<const double> eigenvalues);

}  // namespace lamina::cli
