#include "lamina/report/save/tables.hpp"

#include <fmt/format.h>

#include "lamina/core/division.hpp"
#include "lamina/core/messages.hpp"
#include "lamina/io/model_file.hpp"
#include "lamina/io/vector/region_writer.hpp"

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
  for (std::size_t k = 0; k < table.names.size(); ++k) {
    for (std::size_t row = 0; row < table.ids.size(); ++row) {
      const double observed = table.observed[k][row];
      const double fitted = table.fitted(k, row);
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

void write_onto(Output& output, const OntoResults& results, const Model& model) {
  const Stage stage(output.context(), "write");
  const std::vector<std::string>& ids = results.targets.ids;
  std::vector<std::pair<std::string, const std::vector<std::vector<double>>*>> numbers{
      {"fit", &results.fits}, {"se", &results.errors}};
  if (!results.lower.empty())
    numbers.insert(numbers.end(), {{"lower", &results.lower}, {"upper", &results.upper}});
  if (!results.exceedances.empty()) numbers.emplace_back("exceedance", &results.exceedances);
  std::vector<std::string> header{"id"};
  for (const auto& [name, columns] : numbers) header.push_back(name);
  header.insert(header.end(), {"value", "covered"});
  io::CsvWriter csv(output.folder().staged("onto.csv"), header);
  io::RegionRows shapes{results.targets.regions, ids, &results.targets.attributes};
  for (std::size_t v = 0; v < model.values.size(); ++v) {
    for (std::size_t i = 0; i < ids.size(); ++i) {
      csv.text(ids[i]);
      for (const auto& [name, columns] : numbers) csv.number((*columns)[v][i]);
      csv.text(model.values[v]).number(results.covered[i]).end_row();
    }
    for (const auto& [name, columns] : numbers) {
      if (name != "se" || !results.lower.empty())
        shapes.results.push_back(
            {name + (model.values.size() > 1 ? "_" + model.values[v] : ""), (*columns)[v]});
    }
  }
  csv.close();
  warn_of_formulas(output, ids, "onto.csv");
  shapes.results.push_back({"covered", results.covered});
  if (is_on_log_scale(model.command))
    io::write_regions(output.folder().staged("onto.gpkg"), model.system.wkt, shapes);
}

void write_effects(Output& output, const CountResult& result) {
  io::CsvWriter csv(output.folder().staged("effects.csv"), {"term", "estimate", "se", "value"});
  for (std::size_t k = 0; k < result.effects.size(); ++k) {
    for (const auto& [term, estimate, error] : result.effects[k])
      csv.text(term).number(estimate).number(error).text(result.model.values[k]).end_row();
  }
  csv.close();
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

void write_model_file(Output& output, const Model& model) {
  const Stage stage(output.context(), "write");
  if (output.writes() || node_ranks(model.context()) != nullptr)
    io::write_model(output.writes() ? output.folder().staged("model.h5") : std::filesystem::path(), model);
}

}  // namespace lamina::report
