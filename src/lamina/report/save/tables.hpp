#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "lamina/io/output/csv_writer.hpp"
#include "lamina/report/output.hpp"
#include "lamina/workflows/counts.hpp"
#include "lamina/workflows/predict.hpp"

namespace lamina::report {

/// What fitted.csv shows of some fits to the same rows.
struct FittedTable {
  std::span<const std::string> ids;
  /// For each fit.
  std::vector<std::string> names;
  std::vector<std::span<const double>> observed;
  /// In the input's units.
  std::function<double(std::size_t fit, std::size_t row)> fitted;
  /// For each fit, or empty for no such column.
  std::span<const std::vector<double>> leverages;
  /// Further columns, and what fills them.
  std::vector<std::string> more_columns;
  std::function<void(io::CsvWriter& csv, std::size_t fit, std::size_t row)> write_more;
};

void write_fitted(Output& output, const FittedTable& table);

/// Warns of the `ids` that fitted.csv alters so that no spreadsheet runs them.
void warn_of_formulas(Output& output, std::span<const std::string> ids, std::string_view file = "fitted.csv");

/// Writes onto.csv, and for a model of counts also onto.gpkg.
void write_onto(Output& output, const OntoResults& results, const Model& model);

/// Writes effects.csv.
void write_effects(Output& output, const CountResult& result);

/// Writes predictions.csv: every row of the table, followed by the results.
void write_places(Output& output, const TablePredictions& at);

/// Writes model.h5. Every rank must call it.
void write_model_file(Output& output, const Model& model);

}  // namespace lamina::report
