#include "drivers/classify_results.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "drivers/classify_predictions.hpp"
#include "drivers/column_summary.hpp"
#include "drivers/point_summary.hpp"
#include "lamina/io/output/csv_writer.hpp"
#include "lamina/report/class_report.hpp"

namespace lamina::cli {
namespace {

Classification classify_rows(const io::Model& model, const Classes& classes) {
  std::vector<std::vector<double>> estimates;
  estimates.reserve(model.fits.size());
  for (const SurfaceFit& fit : model.fits) estimates.push_back(fit.fitted());
  return classify(classes, estimates);
}

void write_classified_rows(Run& run, const FittedPoints& points, const Classes& classes,
                           const Classification& rows, bool with_leverages) {
  const std::vector<Index> fitted_classes = classes.fitted();
  FittedTable table = fitted_table(points);
  table.more_columns = {"label", "class", "probability"};
  table.write_more = [&](io::CsvWriter& csv, std::size_t fit, std::size_t row) {
    csv.text(classes.labels[points.input.members[row]]).text(classes.labels[rows.classes[row]]);
    csv.number(rows.probabilities[fitted_classes[fit]][row]);
  };
  write_fitted(run, table, with_leverages);
  if (std::ranges::any_of(classes.labels, io::looks_like_formula)) {
    run.warn(
        "in fitted.csv an apostrophe stands before each label that a spreadsheet would run as a formula");
  }
}

report::FitLayout classifier_layout(const FittedPoints& points) {
  const io::PointInput& input = points.input;
  return {.title = std::filesystem::path(points.file).filename().string(),
          .coordinates = input.coordinates,
          .sites = input.sites,
          .covariate_names = input.covariates.names,
          .covariates = input.covariates.columns,
          .metres_per_unit = input.system.metres_per_unit,
          .facts = point_facts(points, false)};
}

}  // namespace

void write_classifier(Run& run, const Arguments& arguments, const FittedPoints& points,
                      const Classes& classes, const Predictions& predictions) {
  const io::Model& model = points.model;
  const io::PointInput& input = points.input;
  std::vector<ColumnSummary> columns;
  columns.reserve(model.fits.size());
  for (std::size_t k = 0; k < model.fits.size(); ++k)
    columns.push_back(summarise_column(arguments, model.values[k], model.fits[k]));
  const Classification rows = classify_rows(model, classes);
  Misclassified errors{.rows = input.rows()};
  for (Index row = 0; row < input.rows(); ++row)
    errors.wrong += rows.classes[row] != input.members[row] ? 1 : 0;

  Summary summary = summarise_points(points, columns);
  std::string result = describe_points(points) + describe_fits(columns);
  result += add_covariate_effects(model, summary);
  result += predictions.write(run, model, summary);
  if (!run.writes()) return;
  errors.add_to(summary, "training");
  result += fmt::format("Wrong in training: {}.\n", errors.describe());
  write_classified_rows(run, points, classes, rows, wants_leverages(arguments));
  {
    const Stage stage(run.context(), "write");
    write_criterion(run.folder().staged("criterion.csv"), columns);
    io::write_model(run.folder().staged("model.h5"), model);
  }
  {
    const Stage stage(run.context(), "report");
    const report::ClassResults results{
        classes, model.fits, input.members, rows.classes, {{"Wrong in training", errors.describe()}}};
    run.folder().write("report.html",
                       report::class_report(run.context(), classifier_layout(points), results, run.record()));
  }
  run.finish(std::move(summary), result);
}

}  // namespace lamina::cli
