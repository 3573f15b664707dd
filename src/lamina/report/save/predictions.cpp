#include "lamina/report/save/predictions.hpp"

#include <fmt/format.h>

#include "lamina/report/fit_figures.hpp"
#include "lamina/report/save/fit_summary.hpp"
#include "lamina/report/save/rasters.hpp"
#include "lamina/report/save/tables.hpp"

namespace lamina::report {
namespace {

std::string summarise_classes(const Model& model, const Classes& classes, Summary& summary) {
  std::vector<Record> records;
  std::string lines;
  for (Index k = 0; k < classes.size(); ++k) {
    records.push_back({{"label", classes.labels[k]},
                       {"share", std::optional(classes.shares[k])},
                       {"prior", std::optional(classes.priors[k])}});
    lines += fmt::format("Class {}{}: share {:.3g}, prior {:.3g}\n", in_quotes(classes.labels[k]),
                         k == classes.positive ? " (positive)" : "", classes.shares[k], classes.priors[k]);
  }
  summary.fields.insert(summary.fields.end(),
                        {{"label", model.label_column}, {"positive", classes.labels[classes.positive]}});
  summary.lists.emplace_back("classes", std::move(records));
  return lines;
}

/// The pictures are in the report of the run that made the model.
std::string prediction_page(const Output& output, const Model& model, const std::string& result) {
  std::string tables;
  for (std::size_t k = 0; k < model.fits.size(); ++k) {
    tables += panel(model.values[k], fact_table(smoothing_facts(model.fits[k].summary())));
  }
  return page(model.source.empty() ? "Predictions" : model.source,
              fmt::format("Predictions from a model that lamina {} made.", model.command),
              section("Predictions", paragraph(result)) + section("The model", side_by_side(tables)),
              output.record());
}

}  // namespace

std::string summarise_errors(const Misclassified& errors, const std::string& name, Summary& summary) {
  summary.fields.insert(summary.fields.end(),
                        {{name + "_error", std::optional(errors.share())}, {name + "_rows", errors.rows}});
  return fmt::format("{:.1f}% ({} of {})", 100 * errors.share(), errors.wrong, count_of(errors.rows, "row"));
}

void write_predictions(const PredictResult& result, Output& output, Written& written) {
  const Model& model = result.model;
  const auto& [at, grid, se, onto] = result.predictions;
  std::map<std::string, RasterFiles> rasters;
  result.for_each_band(
      [&](const std::string& name, const std::vector<std::string>& bands, const Raster& band) {
        // Rasters with the same bands share one warning about their coordinate system.
        RasterFiles& files =
            rasters.try_emplace(bands.front(), output, *result.predictions.grid, model, bands).first->second;
        files.add_band(name + ".tif", band);
      });
  for (auto& [name, files] : rasters) files.close();
  if (!output.writes()) return;

  Summary& summary = written.summary;
  std::string& lines = written.text;
  if (model.classes) lines += summarise_classes(model, *model.classes, summary);
  if (at) {
    write_places(output, *at);
    summary.fields.emplace_back("places", std::ssize(at->rows));
    lines += fmt::format("Predicted at {}.\n", count_of(std::ssize(at->rows), "place"));
    if (at->misclassified)
      lines += fmt::format("Wrong in {}: {}.\n", at->table.source(),
                           summarise_errors(*at->misclassified, "test", summary));
  }
  if (grid) {
    add_grid_fields(*grid, summary);
    lines += fmt::format("Predicted on {}.\n", describe_grid(*grid, model.system));
  }
  if (onto) {
    write_onto(output, *onto, model);
    lines += fmt::format("Predicted on the polygons of {}.\n", onto->targets.source);
  }
}

FileNames prediction_files(std::string_view command, bool at, bool grid, bool onto, bool se) {
  FileNames files;
  if (at) files.emplace_back("predictions.csv");
  if (grid) files.emplace_back("surface.tif");
  if (grid && command == "disaggregate") files.emplace_back("counts.tif");
  if (grid && command == "risk") files.insert(files.end(), {"lower.tif", "upper.tif", "exceedance.tif"});
  if (grid && se && command != "disaggregate") files.emplace_back("se.tif");
  if (onto) files.emplace_back("onto.csv");
  if (onto && is_on_log_scale(command)) files.emplace_back("onto.gpkg");
  files.emplace_back("report.html");
  return files;
}

FileNames files_of(const PredictResult& result) {
  const auto& [at, grid, se, onto] = result.predictions;
  return prediction_files(result.model.command, at.has_value(), grid.has_value(), onto.has_value(), se);
}

Written write(const PredictResult& result, Output& output) {
  output.keep(result.warnings);
  const Model& model = result.model;
  Written written{"predict",
                  summarise_fits(model.fits.front().size(), summarise_columns(model, result.predictions.se))};
  written.summary.fields.emplace_back("model", model.command);
  add_model_fields(model, written.summary);
  write_predictions(result, output, written);
  if (output.writes()) output.folder().write("report.html", prediction_page(output, model, written.text));
  return written;
}

}  // namespace lamina::report
