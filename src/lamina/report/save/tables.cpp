#include "lamina/report/save/tables.hpp"

#include <fmt/core.h>

#include "lamina/core/messages.hpp"

#include <limits>

namespace lamina::report {
namespace {

constexpr const char* places_file = "predictions.csv";

}  // namespace

void write_fitted(Output& output, const FittedTable& table) {
  const Stage stage(output.context(), "write");
  const bool with_leverages = !table.leverages.empty();
  std::vector<std::string> header{"id", "value", "observed", "fitted", "residual"};
  if (with_leverages) header.emplace_back("leverage");
  header.insert(header.end(), table.more_columns.begin(), table.more_columns.end());
  io::CsvWriter csv(output.folder().staged("fitted.csv"), header);
  for (std::size_t k = 0; k < table.fits.size(); ++k) {
    for (std::size_t row = 0; row < table.ids.size(); ++row) {
      const double observed = table.observed[k][row];
      const double fitted = table.fits[k].fitted()[row] * (table.sizes.empty() ? 1 : table.sizes[row]);
      csv.text(table.ids[row]).text(table.names[k]).number(observed).number(fitted).number(observed - fitted);
      if (with_leverages) csv.number(table.leverages[k][row]);
      if (table.write_more) table.write_more(csv, k, row);
      csv.end_row();
    }
  }
  csv.close();
  warn_of_formulas(output, table.ids);
}

void warn_of_formulas(Output& output, std::span<const std::string> ids, std::string_view file) {
  std::vector<std::string> altered;
  for (const std::string& id : ids) {
    if (io::looks_like_formula(id)) altered.push_back(in_quotes(id));
  }
  if (altered.empty()) return;
  output.warn(
      fmt::format("in {} an apostrophe stands before each id that a spreadsheet would run as a "
                  "formula: {}",
                  file, list_names(altered)));
}

void write_onto(Output& output, const OntoResults& results, std::span<const std::string> values) {
  const Stage stage(output.context(), "write");
  const std::vector<std::string>& ids = results.targets.ids;
  io::CsvWriter csv(output.folder().staged("onto.csv"), {"id", "fit", "se", "value", "covered"});
  for (std::size_t v = 0; v < values.size(); ++v) {
    for (std::size_t i = 0; i < ids.size(); ++i) {
      csv.text(ids[i]).number(results.fits[v][i]).number(results.errors[v][i]);
      csv.text(values[v]).number(results.covered[i]).end_row();
    }
  }
  csv.close();
  warn_of_formulas(output, ids, "onto.csv");
}

void write_places(Output& output, const TablePredictions& at) {
  const Stage stage(output.context(), "write");
  io::CsvWriter csv(output.folder().staged(places_file), at.names);
  std::vector<Index> altered;
  std::size_t point = 0;
  for (Index row = 0; row < at.table.rows(); ++row) {
    bool has_formula = false;
    const auto write_text = [&](std::string_view text) {
      csv.text(text);
      has_formula = has_formula || io::looks_like_formula(text);
    };
    for (Index column = 0; column < at.table.columns(); ++column) write_text(at.table.text(row, column));
    const bool complete = point < at.rows.size() && at.rows[point] == row;
    for (const ResultColumn& result : at.columns) {
      if (!complete) {
        csv.number(std::numeric_limits<double>::quiet_NaN());
      } else if (result.texts.empty()) {
        csv.number(result.values[point]);
      } else {
        write_text(result.texts[point]);
      }
    }
    if (has_formula) altered.push_back(row);
    csv.end_row();
    if (complete) ++point;
  }
  csv.close();
  if (altered.empty()) return;
  output.warn(fmt::format(
      "in {} an apostrophe stands before each cell that a spreadsheet would run as a formula: {} of {}",
      places_file, at.table.list_places(altered), at.table.source()));
}

}  // namespace lamina::report
