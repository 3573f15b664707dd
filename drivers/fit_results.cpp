#include "drivers/fit_results.hpp"

#include <fmt/core.h>

#include <optional>

#include "lamina/io/csv_writer.hpp"
#include "lamina/report/fit_report.hpp"

namespace lamina::cli {
namespace {

void write_fitted_rows(Run& run, const FittedPoints& points, bool with_leverages) {
  const io::PointInput& input = points.input;
  std::vector<std::string> header{"id", "value", "observed", "fitted", "residual"};
  if (with_leverages) header.emplace_back("leverage");
  io::CsvWriter csv(run.folder().staged("fitted.csv"), header);
  for (std::size_t k = 0; k < points.model.fits.size(); ++k) {
    const SurfaceFit& fit = points.model.fits[k];
    const std::vector<double> leverages = with_leverages ? fit.leverages() : std::vector<double>();
    const Stage stage(run.context(), "write");
    const std::vector<double>& observed = input.values.columns[k];
    const std::vector<double>& fitted = fit.fitted();
    for (Index row = 0; row < input.rows(); ++row) {
      csv.text(input.ids[row]).text(input.values.names[k]);
      csv.number(observed[row]).number(fitted[row]).number(observed[row] - fitted[row]);
      if (with_leverages) csv.number(leverages[row]);
      csv.end_row();
    }
  }
  csv.close();
  warn_of_formulas(run, input.ids);
}

report::Facts point_facts(const FittedPoints& points) {
  const io::PointInput& input = points.input;
  report::Facts facts{{"Rows fitted", std::to_string(input.rows())},
                      {"Rows dropped", std::to_string(input.dropped.size())},
                      {"Distinct sites", std::to_string(points.n)},
                      {"Order", std::to_string(points.model.fits.front().order())}};
  if (!input.system.label.empty()) facts.push_back({"Coordinate system", input.system.label});
  for (std::size_t axis = 0; axis < points.scales.size(); ++axis) {
    facts.push_back({"Scale of " + input.coordinates[axis], fmt::format("{:.6g}", points.scales[axis])});
  }
  return facts;
}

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
                                         .facts = point_facts(points),
                                         .standard_errors = standard_errors});
  for (std::size_t k = 0; k < points.model.fits.size(); ++k) {
    page.add_fit(input.values.names[k], input.values.columns[k], points.model.fits[k]);
  }
  run.folder().write("report.html", page.html(run.record()));
}

Summary summarise_points(const FittedPoints& points, std::span<const ColumnSummary> columns) {
  const io::PointInput& input = points.input;
  Summary summary = summarise_fits(points.n, columns);
  const std::string& system = input.system.label;
  summary.fields.insert(summary.fields.end(), {{"order", Index{points.model.fits.front().order()}},
                                               {"crs", system.empty() ? Field(std::nullopt) : Field(system)},
                                               {"plan", points.plan_origin}});
  std::vector<Record> coordinates;
  for (std::size_t axis = 0; axis < input.coordinates.size(); ++axis) {
    const double scale = points.scales.empty() ? 1 : points.scales[axis];
    coordinates.push_back({{"name", input.coordinates[axis]}, {"scale", std::optional(scale)}});
  }
  summary.lists.emplace_back("coordinates", std::move(coordinates));
  std::vector<Record> dropped;
  dropped.reserve(input.dropped.size());
  for (const auto& [id, reason] : input.dropped) dropped.push_back({{"id", id}, {"reason", reason}});
  summary.lists.emplace_back("dropped", std::move(dropped));
  return summary;
}

/// Adds `covariates` to the summary, and returns a line for each effect.
std::string add_covariate_effects(const io::Model& model, Summary& summary) {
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

std::string describe_points(const FittedPoints& points) {
  const io::PointInput& input = points.input;
  const std::string sites = points.n < input.rows() ? " at " + io::count_of(points.n, "site") : "";
  return fmt::format("Fitted {}{} in {}, at order {}.\n", io::count_of(input.rows(), "row"), sites,
                     io::count_of(input.dimension(), "dimension"), points.model.fits.front().order());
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
    columns.push_back({model.values[k], model.fits[k].summary()});

  Summary summary = summarise_points(points, columns);
  std::string result = describe_points(points) + describe_fits(columns);
  result += add_covariate_effects(model, summary);
  result += predictions.write(run, model, summary);
  write_fitted_rows(run, points, wants_leverages(arguments));
  {
    const Stage stage(run.context(), "write");
    write_criterion(run.folder().staged("criterion.csv"), columns);
    io::write_model(run.folder().staged("model.h5"), model);
  }
  write_point_report(run, points, arguments.has("--se"));
  run.finish(std::move(summary), result);
}

}  // namespace lamina::cli
