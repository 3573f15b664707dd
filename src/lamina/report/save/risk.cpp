#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "lamina/io/vector/region_writer.hpp"
#include "lamina/report/risk_figures.hpp"
#include "lamina/report/save.hpp"
#include "lamina/report/save/fit_summary.hpp"
#include "lamina/report/save/rasters.hpp"
#include "lamina/report/save/tables.hpp"

namespace lamina::report {
namespace {

/// The numbers of one column in risk.csv, under their names.
std::vector<ResultColumn> risk_numbers(const RiskResult& result, std::size_t k) {
  const RiskColumn& column = result.columns[k];
  std::vector<ResultColumn> numbers{{"cases", result.input.values[k].observed},
                                    {"expected", column.expected}};
  const auto add = [&](const char* name, const auto& value) {
    numbers.push_back({name, std::vector<double>(column.estimates.size())});
    std::ranges::transform(column.estimates, column.expected, numbers.back().values.begin(), value);
  };
  add("fitted", [](const RiskEstimate& estimate, double expected) { return estimate.risk * expected; });
  for (const auto& [name, member] :
       std::array{std::pair{"risk", &RiskEstimate::risk}, std::pair{"lower", &RiskEstimate::lower},
                  std::pair{"upper", &RiskEstimate::upper},
                  std::pair{"exceedance", &RiskEstimate::exceedance}, std::pair{"se", &RiskEstimate::se}})
    add(name,
        [chosen = member](const RiskEstimate& estimate, double /*expected*/) { return estimate.*chosen; });
  if (const std::optional<double> share = result.model.risks[k].probability)
    add("probability",
        [&](const RiskEstimate& estimate, double /*expected*/) { return estimate.risk * *share; });
  return numbers;
}

void write_risks(Output& output, const RiskResult& result) {
  const Model& model = result.model;
  const std::vector<std::string>& ids = result.input.ids;
  std::vector<std::vector<ResultColumn>> columns(model.values.size());
  for (std::size_t k = 0; k < columns.size(); ++k) columns[k] = risk_numbers(result, k);
  std::vector<std::string> header{"id", "value"};
  for (const ResultColumn& numbers : columns[0]) header.push_back(numbers.name);
  io::CsvWriter csv(output.folder().staged("risk.csv"), header);
  io::RegionRows shapes{model.regions, ids};
  for (std::size_t k = 0; k < columns.size(); ++k) {
    for (std::size_t row = 0; row < ids.size(); ++row) {
      csv.text(ids[row]).text(model.values[k]);
      for (const ResultColumn& numbers : columns[k]) csv.number(numbers.values[row]);
      csv.end_row();
    }
    for (const ResultColumn& numbers : columns[k])
      shapes.results.push_back(
          {numbers.name + (columns.size() > 1 ? "_" + model.values[k] : ""), numbers.values});
  }
  csv.close();
  warn_of_formulas(output, ids, "risk.csv");
  io::write_regions(output.folder().staged("risk.gpkg"), model.system.wkt, shapes);
}

}  // namespace

FileNames risk_files(bool onto, bool se) {
  FileNames files = prediction_files("risk", false, true, onto, se);
  files.insert(files.begin(), {"risk.csv", "risk.gpkg", "effects.csv", "model.h5"});
  return files;
}

FileNames files_of(const RiskResult& result) {
  return risk_files(result.onto.has_value(), result.options.se);
}

Written write(const RiskResult& result, Output& output) {
  output.keep(result.warnings);
  const Model& model = result.model;
  std::optional<CountPage> page;
  RasterFiles files(output, result.grid, model, model.values);
  for (Index k = 0; k < std::ssize(model.fits); ++k) {
    RiskRasters rasters = result.rasters(k);
    rasters.for_each(result.options.se, [&](const std::string& name, const Raster& band) {
      files.add_band(name + ".tif", band);
    });
    for (Raster* drawn : {&rasters.risk, &rasters.exceedance}) *drawn = files.to_draw(std::move(*drawn));
    if (!output.writes()) continue;
    const Stage stage(output.context(), "report");
    if (!page) page.emplace(result);
    add_risks(*page, result, k, rasters);
  }
  write_model_file(output, model);
  if (!page) return {};
  files.close();

  if (result.onto) write_onto(output, *result.onto, model);
  const Stage stage(output.context(), "write");
  write_risks(output, result);
  write_effects(output, result);
  output.folder().write("report.html", page->html("Relative risk, from cases by region.", output.record()));

  Written written{"risk", summarise_counts(result),
                  fmt::format("Mapped the risk in {} on {}.\n", count_of(std::ssize(model.regions), "region"),
                              describe_grid(result.grid, model.system)) +
                      describe_fits(summarise_columns(model, false))};
  written.summary.fields.insert(
      written.summary.fields.end(),
      {{"likelihood", std::string(result.options.trials.empty() ? "poisson" : "binomial")},
       {"threshold", std::optional(result.options.threshold)}});
  std::vector<Record> tests;
  for (std::size_t k = 0; k < model.values.size(); ++k) {
    const ConstantRiskTest& test = result.columns[k].test;
    tests.push_back({{"value", model.values[k]},
                     {"p", std::optional(test.p)},
                     {"deviance", std::optional(test.deviance)},
                     {"draws", test.draws}});
    written.text +=
        describe_effects(result, k) + fmt::format("{}: {}\n", model.values[k], describe_test(test));
  }
  written.summary.lists.emplace_back("constant_risk", std::move(tests));
  return written;
}

}  // namespace lamina::report
