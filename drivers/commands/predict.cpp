#include <fmt/core.h>

#include "drivers/cli/command.hpp"
#include "drivers/column_summary.hpp"
#include "drivers/predictions.hpp"
#include "drivers/runtime/run.hpp"
#include "drivers/smoothing.hpp"
#include "lamina/core/error.hpp"
#include "lamina/report/fit_figures.hpp"

namespace lamina::cli {
namespace {

OptionGroup stored_model_options() {
  return {
      "Model",
      {{"model", "MODEL", "the model.h5 that lamina fit, map or classify wrote", Takes::one, true},
       {"--coords", "X[,Y...]", "the columns of --at, for a map or where their names differ", Takes::list},
       {"--lonlat", "", "those columns are degrees, to go into the map's system", Takes::nothing},
       {"--se", "", "add standard errors", Takes::nothing}}};
}

io::Model read_stored_model(const Context& context, const std::filesystem::path& path) {
  const Stage stage(context, "read");
  return io::read_model(context, path);
}

/// The pictures are in the report of the run that made the model.
std::string prediction_page(const Run& run, const std::filesystem::path& path, const io::Model& model,
                            const std::string& result) {
  std::string tables;
  for (std::size_t k = 0; k < model.fits.size(); ++k) {
    tables +=
        report::panel(model.values[k], report::fact_table(report::smoothing_facts(model.fits[k].summary())));
  }
  return report::page(path.string(),
                      fmt::format("Predictions from a model that lamina {} made.", model.command),
                      report::section("Predictions", report::paragraph(result)) +
                          report::section("The model", report::side_by_side(tables)),
                      run.record());
}

Summary summarise_stored(const Arguments& arguments, const io::Model& model) {
  std::vector<ColumnSummary> columns;
  columns.reserve(model.fits.size());
  for (std::size_t k = 0; k < model.fits.size(); ++k) {
    columns.push_back(summarise_column(arguments, model.values[k], model.fits[k]));
  }
  const SurfaceFit& first = model.fits.front();
  Summary summary = summarise_fits(first.size(), columns);
  const std::string& system = model.system.label;
  summary.fields.insert(summary.fields.end(),
                        {{"model", model.command},
                         {"order", Index{first.order()}},
                         {"crs", system.empty() ? Field(std::nullopt) : Field(system)}});
  return summary;
}

void run_predict(const Arguments& arguments) {
  Predictions predictions(arguments);
  std::vector<std::string> files = predictions.files();
  if (files.empty()) throw InputError("there is nowhere to predict; give --at, --grid, --cell or --onto");
  arguments.require_with("--coords", "--at", "name the table that has those columns");
  arguments.require_with("--lonlat", "--at", "name the table that has the degrees");
  files.emplace_back("report.html");
  const std::filesystem::path path = arguments.text("model");
  std::vector<std::filesystem::path> inputs = predictions.inputs();
  inputs.push_back(path);
  std::error_code unknown;
  if (std::filesystem::equivalent(std::filesystem::absolute(path).parent_path(), arguments.text("--output"),
                                  unknown)) {
    throw InputError(
        fmt::format("{} holds the model's own results, which predictions would replace; give another -o",
                    arguments.text("--output")));
  }

  Run run(arguments, std::move(files), std::move(inputs));
  const io::Model model = read_stored_model(run.context(), path);
  predictions.read(run, model);
  Summary summary = summarise_stored(arguments, model);
  const std::string result = predictions.write(run, model, summary);
  run.folder().write("report.html", prediction_page(run, path, model, result));
  run.finish(std::move(summary), result);
}

}  // namespace

Command predict_command() {
  return {.name = "predict",
          .purpose = "Evaluate a stored model at places, on a grid or on polygons.",
          .example = "lamina predict out/model.h5 --at towns.csv --se -o towns",
          .groups = {stored_model_options(), prediction_options(), run_options()},
          .run = run_predict};
}

}  // namespace lamina::cli
