#include "drivers/fit_results.hpp"

#include "drivers/column_summary.hpp"
#include "drivers/point_summary.hpp"

#include "lamina/report/fit_report.hpp"

namespace lamina::cli {
namespace {

void write_point_report(const Run& run, const FittedPoints& points, bool standard_errors) {
  const Stage stage(run.context(), "report");
  const io::PointInput& input = points.input;
  report::FitReport page(run.context(), {.title = std::filesystem::path(points.file).filename().string(),
                                         .coordinates = input.coordinates,
                                         .sites = input.sites,
                                         .covariate_names = input.covariates.names,
                                         .covariates = input.covariates.columns,
                                         .name_of_row = [&](Index row) { return input.names[row]; },
                                         .metres_per_unit = input.system.metres_per_unit,
                                         .facts = point_facts(points, standard_errors),
                                         .standard_errors = standard_errors});
  for (std::size_t k = 0; k < points.model.fits.size(); ++k) {
    page.add_fit(input.values.names[k], input.values.columns[k], points.model.fits[k]);
  }
  run.folder().write("report.html", page.html(run.record()));
}

}  // namespace

std::vector<std::string> point_files(const Predictions& predictions) {
  std::vector<std::string> files = predictions.files();
  files.insert(files.end(), {"fitted.csv", "criterion.csv", "model.h5", "report.html"});
  return files;
}

void write_points(Run& run, const Arguments& arguments, const FittedPoints& points,
                  const Predictions& predictions) {
  const io::Model& model = points.model;
  std::vector<ColumnSummary> columns;
  columns.reserve(model.fits.size());
  for (std::size_t k = 0; k < model.fits.size(); ++k)
    columns.push_back(summarise_column(arguments, model.values[k], model.fits[k]));

  Summary summary = summarise_points(points, columns);
  std::string result = describe_points(points) + describe_fits(columns);
  result += add_covariate_effects(model, summary);
  result += predictions.write(run, model, summary);
  if (!run.writes()) return;
  write_fitted(run, fitted_table(points), wants_leverages(arguments));
  {
    const Stage stage(run.context(), "write");
    write_criterion(run.folder().staged("criterion.csv"), columns);
    io::write_model(run.folder().staged("model.h5"), model);
  }
  write_point_report(run, points, arguments.has("--se"));
  run.finish(std::move(summary), result);
}

}  // namespace lamina::cli
