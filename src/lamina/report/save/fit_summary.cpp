#include "lamina/report/save/fit_summary.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "lamina/core/messages.hpp"
#include "lamina/io/output/csv_writer.hpp"

namespace lamina::report {

std::vector<ColumnSummary> summarise_columns(const Model& model, bool with_errors) {
  std::vector<ColumnSummary> columns;
  columns.reserve(model.fits.size());
  for (const SurfaceFit& fit : model.fits) {
    columns.push_back({model.values[columns.size()], fit.summary(),
                       with_errors ? std::optional(fit.sampling_error()) : std::nullopt});
  }
  return columns;
}

void add_model_fields(const Model& model, Summary& summary) {
  const std::string& system = model.system.label;
  summary.fields.insert(summary.fields.end(),
                        {{"order", Index{model.fits.front().order()}},
                         {"crs", system.empty() ? Field(std::nullopt) : Field(system)}});
}

void add_grid_fields(const Grid& grid, Summary& summary) {
  summary.fields.insert(summary.fields.end(),
                        {{"cell", std::optional(grid.cell)}, {"columns", grid.columns}, {"rows", grid.rows}});
}

Summary summarise_fits(Index n, std::span<const ColumnSummary> columns) {
  std::vector<Record> fits;
  double moved = 0;
  std::string solver = "dense";
  for (const auto& [value, smoothing, se_error] : columns) {
    moved = std::max(moved, smoothing.moved);
    fits.push_back({{"value", value},
                    {"criterion", std::string(name_of(smoothing.criterion))},
                    {"lambda", std::optional(smoothing.lambda)},
                    {"score", smoothing.score},
                    {"edf", std::optional(smoothing.edf)},
                    {"sigma", smoothing.sigma},
                    {"penalty", std::optional(smoothing.penalty)},
                    {"solve_residual", std::optional(smoothing.solve_residual)},
                    {"active", smoothing.active},
                    {"moved", std::optional(smoothing.moved)}});
    if (se_error) fits.back().emplace_back("se_error", se_error);
    if (!smoothing.iterations) continue;
    solver = "iterative";
    fits.back().insert(fits.back().end(),
                       {{"iterations", *smoothing.iterations}, {"edf_se", smoothing.edf_error}});
  }
  return {.fields = {{"n", n}, {"solver", solver}, {"moved", std::optional(moved)}},
          .lists = {{"fits", std::move(fits)}}};
}

Summary summarise_counts(const CountResult& result) {
  Summary summary = summarise_fits(result.account.n, summarise_columns(result.model, false));
  add_model_fields(result.model, summary);
  add_grid_fields(result.grid, summary);
  summary.fields.emplace_back("nodes", result.account.nodes);
  add_account(result.account, result.input.dropped, summary);
  return summary;
}

std::string describe_effects(const CountResult& result, std::size_t column) {
  std::string lines;
  for (const auto& [term, estimate, error] : result.effects[column])
    lines += fmt::format("{}: the effect of {} is {:+.3g} (se {:.2g})\n", result.model.values[column], term,
                         estimate, error);
  return lines;
}

std::string describe_fits(std::span<const ColumnSummary> columns) {
  std::string lines;
  for (const auto& [value, smoothing, se_error] : columns) {
    lines += fmt::format("{}: lambda {:.4g} ({}), edf {:.1f}", value, smoothing.lambda,
                         name_of(smoothing.criterion), smoothing.edf);
    if (smoothing.sigma) lines += fmt::format(", sigma {:.4g}", *smoothing.sigma);
    if (smoothing.active > 0) lines += ", " + count_of(smoothing.active, "active constraint");
    if (smoothing.moved > 0) lines += fmt::format(", {:.2g} of the volume moved", smoothing.moved);
    if (se_error > 0.0) lines += fmt::format(", standard errors sampled to {:.1f}%", 100 * *se_error);
    lines += "\n";
  }
  return lines;
}

void write_criterion(const std::filesystem::path& path, std::span<const ColumnSummary> columns) {
  io::CsvWriter csv(path, {"lambda", "score", "edf", "value", "active", "active_changed"});
  for (const auto& [value, smoothing, se_error] : columns) {
    for (const CurvePoint& point : smoothing.curve) {
      csv.number(point.lambda).number(point.score).number(point.edf).text(value);
      csv.text(std::to_string(point.active)).text(point.active_changed ? "1" : "0").end_row();
    }
  }
  csv.close();
}

void write_eigenvalues(const std::filesystem::path& path, std::span<const double> eigenvalues) {
  io::CsvWriter csv(path, {"index", "value"});
  for (std::size_t i = 0; i < eigenvalues.size(); ++i)
    csv.text(std::to_string(i + 1)).number(eigenvalues[i]).end_row();
  csv.close();
}

}  // namespace lamina::report
