#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>

#include "lamina/io/output/summary.hpp"
#include "lamina/workflows/counts.hpp"

// The account that summaries give of each fit.
namespace lamina::report {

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

[[nodiscard]] std::vector<ColumnSummary> summarise_columns(const Model& model, bool with_errors);

/// Adds `order` and `crs`.
void add_model_fields(const Model& model, Summary& summary);
/// Adds `plan`, and the list `dropped` from items with an `id` and a `reason`.
void add_account(const FitAccount& account, const auto& dropped, Summary& summary) {
  summary.fields.emplace_back(
      "plan", account.plan_reused ? Field(*account.plan_reused ? "reused" : "stored") : Field(std::nullopt));
  std::vector<Record> records;
  records.reserve(dropped.size());
  for (const auto& [id, reason] : dropped) records.push_back({{"id", id}, {"reason", reason}});
  summary.lists.emplace_back("dropped", std::move(records));
}
/// Adds `cell`, `columns` and `rows`.
void add_grid_fields(const Grid& grid, Summary& summary);

/// `n`, `solver`, `moved` and `fits`.
[[nodiscard]] Summary summarise_fits(Index n, std::span<const ColumnSummary> columns);
/// That, and what else the jobs on counts share.
[[nodiscard]] Summary summarise_counts(const CountResult& result);
/// A line for each effect on a column.
[[nodiscard]] std::string describe_effects(const CountResult& result, std::size_t column);
/// A line for each column, for standard output.
[[nodiscard]] std::string describe_fits(std::span<const ColumnSummary> columns);
/// Writes `lambda`, `score`, `edf`, `value`, `active` and `active_changed` for each lambda that was scored.
void write_criterion(const std::filesystem::path& path, std::span<const ColumnSummary> columns);
/// Writes `index`, from 1, and `value`.
void write_eigenvalues(const std::filesystem::path& path, std::span<const double> eigenvalues);

}  // namespace lamina::report
