#include "drivers/classify_predictions.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "drivers/rasters.hpp"

namespace lamina::cli {
namespace {

/// The positive class's probability, and with more than two classes that of each.
std::vector<ResultColumn> probability_columns(const Classes& classes, Classification classification) {
  std::vector<ResultColumn> columns{{"probability", classification.probabilities[classes.positive]}};
  for (Index k = 0; classes.size() > 2 && k < classes.size(); ++k) {
    columns.push_back({"probability_" + classes.labels[k], std::move(classification.probabilities[k])});
  }
  return columns;
}

std::optional<Misclassified> compare_labels(Run& run, const Places& places, const std::string& column,
                                            const Classes& classes, std::span<const std::string> assigned) {
  const std::vector<std::string> labels = places.labels(column);
  Misclassified errors;
  std::set<std::string> unknown;
  for (std::size_t i = 0; i < labels.size(); ++i) {
    if (labels[i].empty()) continue;
    ++errors.rows;
    if (labels[i] != assigned[i]) ++errors.wrong;
    if (std::ranges::count(classes.labels, labels[i]) == 0) unknown.insert(in_quotes(labels[i]));
  }
  if (!unknown.empty()) {
    run.warn(fmt::format("{}: rows count as wrong where {} holds a label that the model has not seen: {}",
                         places.source(), in_quotes(column),
                         list_names(std::vector(unknown.begin(), unknown.end()))));
  }
  return errors.rows > 0 ? std::optional(errors) : std::nullopt;
}

}  // namespace

std::string Misclassified::describe() const {
  return fmt::format("{:.1f}% ({} of {})", 100 * static_cast<double>(wrong) / static_cast<double>(rows),
                     wrong, count_of(rows, "row"));
}

void Misclassified::add_to(Summary& summary, const std::string& name) const {
  summary.fields.insert(
      summary.fields.end(),
      {{name + "_error", std::optional(static_cast<double>(wrong) / static_cast<double>(rows))},
       {name + "_rows", rows}});
}

std::string summarise_classes(const io::Model& model, const Classes& classes, Summary& summary) {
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

std::optional<Misclassified> write_classes_at(Run& run, const Places& places, const io::Model& model,
                                              const Classes& classes, bool with_errors) {
  std::vector<std::vector<double>> estimates;
  estimates.reserve(model.fits.size());
  for (const SurfaceFit& fit : model.fits)
    estimates.push_back(fit.evaluate(places.points(), places.covariates()));
  Classification classification = classify(classes, estimates);
  std::vector<std::string> assigned;
  assigned.reserve(classification.classes.size());
  for (const Index k : classification.classes) assigned.push_back(classes.labels[k]);

  const Index positive = model.fits.size() == 1 ? 0 : classes.positive;
  std::vector<ResultColumn> results{{"fit", estimates[positive]}};
  if (with_errors)
    results.push_back({"se", model.fits[positive].standard_errors(places.points(), places.covariates())});
  results.push_back({.name = "class", .texts = assigned});
  for (ResultColumn& column : probability_columns(classes, std::move(classification)))
    results.push_back(std::move(column));
  places.write(run, results);
  return compare_labels(run, places, model.label_column, classes, assigned);
}

void write_class_rasters(Run& run, const Grid& grid, const io::Model& model, const Classes& classes,
                         bool with_errors) {
  // The estimates and the probabilities of each class, and a few rasters in passing.
  run.context().require_memory(
      8 * static_cast<double>(grid.size()) * static_cast<double>(2 * classes.size() + 3),
      "the rasters of the probabilities", "use a coarser grid");
  std::vector<std::vector<double>> estimates;
  for (const SurfaceFit& fit : model.fits) {
    const Raster raster = fit.evaluate(grid);
    estimates.emplace_back(raster.values.begin(), raster.values.end());
  }
  const std::vector<ResultColumn> columns = probability_columns(classes, classify(classes, estimates));
  std::vector<std::string> names(columns.size());
  std::ranges::transform(columns, names.begin(), &ResultColumn::name);
  RasterFiles surface(run, grid, model.system, names);
  for (const ResultColumn& column : columns) {
    surface.add_band("surface.tif", {grid, {column.values.begin(), column.values.end()}});
  }
  surface.close();
  if (!with_errors) return;
  RasterFiles errors(run, grid, model.system, model.values);
  for (const SurfaceFit& fit : model.fits) errors.add_band("se.tif", fit.standard_errors(grid));
  errors.close();
}

}  // namespace lamina::cli
