#include <fmt/format.h>

#include <algorithm>

#include "lamina/core/division.hpp"
#include "lamina/report/class_report.hpp"
#include "lamina/report/save/fit_summary.hpp"
#include "lamina/report/save/predictions.hpp"
#include "lamina/report/save/tables.hpp"

namespace lamina::report {
namespace {

Facts point_facts(const FitResult& points, bool standard_errors) {
  const PointInput& input = points.input;
  Facts facts{{"Rows fitted", std::to_string(input.rows())},
              {"Rows dropped", std::to_string(input.dropped.size())},
              {"Distinct sites", std::to_string(points.account.n)},
              {"Order", std::to_string(points.model.fits.front().order())}};
  if (!input.system.label.empty()) facts.push_back({"Coordinate system", input.system.label});
  for (std::size_t axis = 0; axis < points.scales.size(); ++axis) {
    facts.push_back({"Scale of " + input.coordinates[axis], fmt::format("{:.6g}", points.scales[axis])});
  }
  const auto is_constrained = [](const SurfaceFit& fit) { return fit.summary().active > 0; };
  if (standard_errors && std::ranges::any_of(points.model.fits, is_constrained)) {
    facts.push_back({"Standard errors", "those of the free fit at the same λ"});
  }
  return facts;
}

std::string add_covariate_effects(const Model& model, Summary& summary) {
  std::vector<Record> records;
  std::string lines;
  for (std::size_t k = 0; k < model.fits.size(); ++k) {
    const std::vector<double> effects = model.fits[k].covariate_effects();
    for (std::size_t j = 0; j < effects.size(); ++j) {
      records.push_back(
          {{"value", model.values[k]}, {"name", model.covariates[j]}, {"effect", std::optional(effects[j])}});
      lines +=
          fmt::format("{}: {:+.4g} for each unit of {}\n", model.values[k], effects[j], model.covariates[j]);
    }
  }
  summary.lists.emplace_back("covariates", std::move(records));
  return lines;
}

std::string describe_points(const FitResult& points) {
  const PointInput& input = points.input;
  const std::string sites =
      points.account.n < input.rows() ? " at " + count_of(points.account.n, "site") : "";
  return fmt::format("Fitted {}{} in {}, at order {}.\n", count_of(input.rows(), "row"), sites,
                     count_of(input.dimension(), "dimension"), points.model.fits.front().order());
}

Summary summarise_points(const FitResult& points, std::span<const ColumnSummary> columns) {
  const PointInput& input = points.input;
  Summary summary = summarise_fits(points.account.n, columns);
  add_model_fields(points.model, summary);
  std::vector<Record> coordinates;
  for (std::size_t axis = 0; axis < input.coordinates.size(); ++axis) {
    const double scale = points.scales.empty() ? 1 : points.scales[axis];
    coordinates.push_back({{"name", input.coordinates[axis]}, {"scale", std::optional(scale)}});
  }
  summary.lists.emplace_back("coordinates", std::move(coordinates));
  add_account(points.account, input.dropped, summary);
  return summary;
}

FittedTable fitted_table(const FitResult& points) {
  const NumberColumns& values = points.input.values;
  return {.ids = points.input.ids,

          .names = values.names,
          .observed = {values.columns.begin(), values.columns.end()},
          .fitted = [&points](std::size_t k, std::size_t row) { return points.model.fits[k].fitted()[row]; },
          .leverages = points.account.leverages};
}

FitLayout point_layout(const FitResult& points, bool standard_errors) {
  const PointInput& input = points.input;
  return {.title = std::filesystem::path(input.source).filename().string(),
          .coordinates = input.coordinates,
          .sites = input.sites,
          .covariate_names = input.covariates.names,
          .covariates = input.covariates.columns,
          .name_of_row = [&input](Index row) { return input.names[row]; },
          .metres_per_unit = input.system.metres_per_unit,
          .facts = point_facts(points, standard_errors),
          .standard_errors = standard_errors};
}

/// All but fitted.csv and the report.
Written write_points(const FitResult& points, Output& output) {
  output.keep(points.warnings);
  const Model& model = points.model;
  const std::vector<ColumnSummary> columns = summarise_columns(model, points.predictions.se);
  Written written{model.command, summarise_points(points, columns),
                  describe_points(points) + describe_fits(columns)};
  written.text += add_covariate_effects(model, written.summary);
  write_predictions(points, output, written);
  write_model_file(output, model);
  if (!output.writes()) return written;
  const Stage stage(output.context(), "write");
  write_criterion(output.folder().staged("criterion.csv"), columns);
  return written;
}

void write_classified_rows(Output& output, const FitResult& points, const Classes& classes,
                           const Classification& rows) {
  const std::vector<Index> fitted_classes = classes.fitted();
  FittedTable table = fitted_table(points);
  table.more_columns = {"label", "class", "probability"};
  table.write_more = [&](io::CsvWriter& csv, std::size_t fit, std::size_t row) {
    csv.text(classes.labels[points.input.members[row]]).text(classes.labels[rows.classes[row]]);
    csv.number(rows.probabilities[fitted_classes[fit]][row]);
  };
  write_fitted(output, table);
  if (std::ranges::any_of(classes.labels, io::looks_like_formula)) {
    output.warn(
        "in fitted.csv an apostrophe stands before each label that a spreadsheet would run as a formula");
  }
}

}  // namespace

FileNames fit_files(bool at, bool grid, bool onto, bool se) {
  FileNames files = prediction_files("fit", at, grid, onto, se);
  files.insert(files.end() - 1, {"fitted.csv", "criterion.csv", "model.h5"});
  return files;
}

FileNames files_of(const FitResult& result) {
  const auto& [at, grid, se, onto] = result.predictions;
  return fit_files(at.has_value(), grid.has_value(), onto.has_value(), se);
}

Written write(const FitResult& result, Output& output) {
  Written written = write_points(result, output);
  // The pictures evaluate the fit.
  if (!takes_part(result.model.context())) return written;
  if (output.writes()) write_fitted(output, fitted_table(result));
  const Stage stage(output.context(), "report");
  FitReport page(output.context(), point_layout(result, result.predictions.se));
  const NumberColumns& values = result.input.values;
  for (std::size_t k = 0; k < result.model.fits.size(); ++k)
    page.add_fit(values.names[k], values.columns[k], result.model.fits[k]);
  if (output.writes()) output.folder().write("report.html", page.html(output.record()));
  return written;
}

Written write(const ClassifyResult& result, Output& output) {
  Written written = write_points(result, output);
  if (!takes_part(result.model.context())) return written;
  const Classes& classes = *result.model.classes;
  const std::string wrong = summarise_errors(result.training, "training", written.summary);
  written.text += fmt::format("Wrong in training: {}.\n", wrong);
  if (output.writes()) write_classified_rows(output, result, classes, result.rows);
  const Stage stage(output.context(), "report");
  const ClassResults shown{
      classes, result.model.fits, result.input.members, result.rows.classes, {{"Wrong in training", wrong}}};
  const std::string page =
      class_report(output.context(), point_layout(result, false), shown, output.record());
  if (output.writes()) output.folder().write("report.html", page);
  return written;
}

}  // namespace lamina::report
