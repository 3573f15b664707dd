#include "lamina/workflows/detail/predictor.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <set>

#include "lamina/quadrature/coverage.hpp"
#include "lamina/surface/detail/states.hpp"
#include "lamina/workflows/detail/onto_job.hpp"
#include "lamina/workflows/disaggregate.hpp"
#include "lamina/workflows/point_input.hpp"
#include "lamina/workflows/risk.hpp"

namespace lamina {
namespace {

/// A place is far if it lies beyond the data by this share of their range, along any coordinate.
constexpr double far_share = 0.5;

std::vector<std::string> coordinate_columns(const PredictOptions& options, const Model& model) {
  const bool is_map = model.coordinates.empty();
  if (options.coordinates.empty()) {
    if (!is_map) return model.coordinates;
    throw InputError(
        "`at` needs `coords` for the model of a map; name the table's columns, as in `coords` x,y, or "
        "`coords` lon,lat `lonlat` for degrees");
  }
  const Index dimension = is_map ? 2 : std::ssize(model.coordinates);
  if (std::ssize(options.coordinates) != dimension) {
    throw InputError(fmt::format("`coords` cannot be {}; give {}, as the model has",
                                 in_quotes(list_names(options.coordinates)), count_of(dimension, "column")));
  }
  return options.coordinates;
}

void project_places(std::vector<double>& x, std::vector<double>& y, const SourceSystem& source,
                    const WorkingSystem& system, Warnings& warnings) {
  std::vector<Point> points(x.size());
  for (std::size_t i = 0; i < x.size(); ++i) points[i] = {x[i], y[i]};
  Projection::into(source, points, system, warnings).apply(points);
  std::ranges::transform(points, x.begin(), &Point::x);
  std::ranges::transform(points, y.begin(), &Point::y);
}

/// Those columns, cut down to the rows that have them all, which go to `at.rows`.
std::vector<std::vector<double>> read_complete_rows(TablePredictions& at,
                                                    const std::vector<std::string>& names,
                                                    Warnings& warnings) {
  std::vector<std::vector<double>> columns;
  columns.reserve(names.size());
  for (const std::string& name : names) columns.push_back(at.table.numbers(at.table.column(name), warnings));
  std::vector<Index> incomplete;
  for (Index row = 0; row < at.table.rows(); ++row) {
    const auto is_missing = [row](const std::vector<double>& column) { return std::isnan(column[row]); };
    (std::ranges::any_of(columns, is_missing) ? incomplete : at.rows).push_back(row);
  }
  if (at.rows.empty()) {
    throw InputError(fmt::format("{}: no row has a number in each of {}, so there is nowhere to predict",
                                 at.table.source(), list_names(names)));
  }
  if (incomplete.empty()) return columns;
  warnings.push_back(fmt::format("{}: the results are empty in {} with a missing coordinate or covariate: {}",
                                 at.table.source(), count_of(std::ssize(incomplete), "row"),
                                 at.table.list_places(incomplete)));
  for (std::vector<double>& column : columns) {
    for (std::size_t i = 0; i < at.rows.size(); ++i) column[i] = column[at.rows[i]];
    column.resize(at.rows.size());
  }
  return columns;
}

std::optional<Misclassified> compare_labels(Job& job, const TablePredictions& at, const std::string& column,
                                            const Classes& classes, std::span<const std::string> assigned) {
  const std::optional<Index> found = at.table.find(column);
  if (!found) return std::nullopt;
  Misclassified errors;
  std::set<std::string> unknown;
  for (std::size_t i = 0; i < at.rows.size(); ++i) {
    const std::string label = read_label(at.table.text(at.rows[i], *found));
    if (label.empty()) continue;
    ++errors.rows;
    if (label != assigned[i]) ++errors.wrong;
    if (std::ranges::count(classes.labels, label) == 0) unknown.insert(in_quotes(label));
  }
  if (!unknown.empty()) {
    job.warn(fmt::format("{}: rows count as wrong where {} holds a label that the model has not seen: {}",
                         at.table.source(), in_quotes(column),
                         list_names(std::vector(unknown.begin(), unknown.end()))));
  }
  return errors.rows > 0 ? std::optional(errors) : std::nullopt;
}

/// Spreadsheets and databases tell names apart by neither case nor padding.
std::string plain_name(std::string name) {
  std::erase(name, ' ');
  for (char& c : name) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return name;
}

std::vector<std::string> distinct_names(Job& job, const TablePredictions& at) {
  std::vector<std::string> names = at.table.names();
  for (const ResultColumn& result : at.columns) names.push_back(result.name);
  for (Index k = 0; k < at.table.columns(); ++k) {
    std::string name = names[k];
    if (std::ranges::count(names.begin() + at.table.columns(), names.end(), plain_name(name), plain_name) ==
        0)
      continue;
    while (std::ranges::count(names, plain_name(name), plain_name) > 0) name.insert(0, "input_");
    job.warn(fmt::format("{}: its column {} has the name of a result, so predictions.csv calls it {}",
                         at.table.source(), in_quotes(names[k]), in_quotes(name)));
    names[k] = name;
  }
  return names;
}

void warn_of_no_risk(Job& job, const TablePredictions& at) {
  std::vector<Index> rows;
  for (std::size_t i = 0; i < at.rows.size(); ++i) {
    if (std::isnan(at.columns.front().values[i])) rows.push_back(at.rows[i]);
  }
  if (rows.empty()) return;
  job.warn(fmt::format("{}: no fit for {} outside the regions, where the covariates are unknown: {}",
                       at.table.source(), count_of(std::ssize(rows), "place"), at.table.list_places(rows)));
}

}  // namespace

CellMask cells_to_predict(const Context& context, const Model& model, const Grid& grid) {
  CellMask cells = model.fits.front().cells_of(grid);
  // A fit leaves cells out only on its own grid.
  if (model.regions.empty() || node_ranks(model.context()) != nullptr ||
      std::ranges::find(cells, 0) != cells.end())
    return cells;
  return touched_cells(region_means(context, model.ground(), grid, {.least_cells = 0}));
}

std::vector<double> values_in_cells(const Raster& raster, const Functionals& points) {
  const Box box = raster.grid.box();
  std::vector<double> values(points.size(), std::nan(""));
  for (Index i = 0; i < points.size(); ++i) {
    const double x = points.node(i)[0];
    const double y = points.node(i)[1];
    if (x >= box.left && x <= box.right && y >= box.bottom && y <= box.top)
      values[i] = raster.values[cell_of(raster.grid, x, y)];
  }
  return values;
}

std::vector<ResultColumn> probability_columns(const Classes& classes, Classification classification) {
  std::vector<ResultColumn> columns{{"probability", classification.probabilities[classes.positive]}};
  for (Index k = 0; classes.size() > 2 && k < classes.size(); ++k) {
    columns.push_back({"probability_" + classes.labels[k], std::move(classification.probabilities[k])});
  }
  return columns;
}

Predictor::Predictor(Job& job, const Model& model, Places places, const PredictOptions& options)
    : result_{.se = options.se} {
  options.grid.validate();
  if (const std::size_t dimension = model.coordinates.size();
      dimension != 0 && dimension != 2 && (options.grid.given() || places.onto)) {
    throw InputError(fmt::format("{} needs two coordinates, and the fit has {}; list the places with `at`",
                                 options.grid.cells  ? "`grid`"
                                 : options.grid.cell ? "`cell`"
                                                     : "`onto`",
                                 dimension));
  }
  if (options.se && !model.splits.empty() && !places.onto)
    throw InputError("`se` needs `onto` for split counts, whose errors are those of totals on polygons");
  if (places.at) {
    result_.at = {.table = std::move(*places.at)};
    place_rows(job, model, options);
  }
  if (options.grid.given())
    result_.grid = options.grid.over(model.regions.empty() ? model.bounds : bounding_box(model.regions));
  if ((places.ground.density || places.ground.classes) && !(places.onto && model.by_people)) {
    throw InputError(
        "`density` and `classes` divide the cells that `onto` cuts, in a model that was weighted by them; "
        "leave them out here");
  }
  if (!places.onto) return;
  if (places.at) {
    if (!options.source_crs.empty()) places.onto->system.fallback = options.source_crs;
  } else {
    places.onto->system.declare(options.source_crs);
  }
  targets_ = place_targets(job, std::move(*places.onto), options.onto_id, model);
  targets_->ground = std::move(places.ground);
}

void Predictor::place_rows(Job& job, const Model& model, const PredictOptions& options) {
  TablePredictions& at = *result_.at;
  const Stage stage(job.context(), "read");
  std::vector<std::string> names = coordinate_columns(options, model);
  const Index dimension = std::ssize(names);
  names.insert(names.end(), model.covariates.begin(), model.covariates.end());
  SourceSystem source{.file = at.table.source()};
  if (model.lonlat || options.lonlat) source = SourceSystem::degrees(source.file);
  source.declare(options.lonlat || !options.source_crs.empty() ? options.source_crs : model.source_crs);
  const bool stated = !source.definition.empty();
  if (stated && !model.lonlat && model.system.wkt.empty()) {
    throw InputError(fmt::format(
        "{} needs a model with a coordinate system, and this has none; give the places in the coordinates of "
        "its data",
        options.lonlat ? "`lonlat`" : "`source_crs`"));
  }

  Warnings warnings = at.table.notes;
  // Where the job has just fitted the model, `coords` names the columns of its data instead.
  for (Index axis = 0; axis < dimension && !model.fits.empty(); ++axis) {
    if (at.table.find(names[axis])) continue;
    throw InputError(
        fmt::format("{}: no column {}; name the coordinates with `coords`, among its columns: {}",
                    at.table.source(), in_quotes(names[axis]), at.table.list_columns()));
  }
  std::vector<std::vector<double>> columns = read_complete_rows(at, names, warnings);
  const auto within = [](const std::vector<double>& column, double limit) {
    return std::ranges::all_of(column, [&](double x) { return std::abs(x) <= limit; });
  };
  if (!stated && dimension == 2 && model.system.metres_per_unit &&
      model.bounds.right - model.bounds.left > 3600 && within(columns[0], 360) && within(columns[1], 90)) {
    warnings.push_back(
        fmt::format("{}: the coordinates are taken in the model's projected system, but look like degrees; "
                    "if they are, add `lonlat`",
                    at.table.source()));
  }
  if (stated) project_places(columns.at(0), columns.at(1), source, model.system, warnings);
  job.warn_each(warnings);

  std::vector<double> coordinates;
  coordinates.reserve(at.rows.size() * dimension);
  for (std::size_t i = 0; i < at.rows.size(); ++i) {
    for (Index k = 0; k < dimension; ++k) coordinates.push_back(columns[k][i]);
  }
  points_ = point_values(coordinates, static_cast<int>(dimension));
  covariates_.assign(columns.begin() + dimension, columns.end());
}

void Predictor::warn_if_far(Job& job, const SurfaceFit& fit) const {
  const std::vector<std::pair<double, double>> ranges = fit.data_ranges();
  std::vector<Index> far;
  for (Index i = 0; i < points_.size(); ++i) {
    const bool near = std::ranges::equal(ranges, points_.node(i), [](const auto& range, double x) {
      const auto [low, high] = range;
      return std::max(low - x, x - high) <= far_share * (high - low);
    });
    if (!near) far.push_back(result_.at->rows[i]);
  }
  if (far.empty()) return;
  job.warn(fmt::format(
      "{}: the spline is extrapolated to {} far outside the data: {}; check that the "
      "coordinates have the order and the units of the model's",
      result_.at->table.source(), count_of(std::ssize(far), "place"), result_.at->table.list_places(far)));
}

void Predictor::add_values(const Model& model) {
  std::vector<ResultColumn>& results = result_.at->columns;
  for (std::size_t k = 0; k < model.fits.size(); ++k) {
    const SurfaceFit& fit = model.fits[k];
    const std::string suffix = model.fits.size() > 1 ? "_" + model.values[k] : "";
    if (!model.risks.empty()) {
      const std::vector<RiskEstimate> risks = risks_at(model, static_cast<Index>(k), points_);
      const auto add = [&](const char* name, double RiskEstimate::* member) {
        results.push_back({name + suffix, std::vector<double>(risks.size())});
        std::ranges::transform(risks, results.back().values.begin(), member);
      };
      add("fit", &RiskEstimate::risk);
      if (result_.se) add("se", &RiskEstimate::se);
      add("lower", &RiskEstimate::lower);
      add("upper", &RiskEstimate::upper);
      add("exceedance", &RiskEstimate::exceedance);
      continue;
    }
    if (!model.splits.empty()) {
      const Grid& grid = *fit.state()->plan->space->frame().grid;
      results.push_back(
          {"fit" + suffix,
           values_in_cells(count_rasters(model, static_cast<Index>(k), grid).density, points_)});
      continue;
    }
    results.push_back({"fit" + suffix, fit.evaluate(points_, covariates_)});
    if (result_.se) results.push_back({"se" + suffix, fit.standard_errors(points_, covariates_)});
  }
}

void Predictor::add_classes(Job& job, const Model& model) {
  const Classes& classes = *model.classes;
  std::vector<std::vector<double>> estimates;
  estimates.reserve(model.fits.size());
  for (const SurfaceFit& fit : model.fits) estimates.push_back(fit.evaluate(points_, covariates_));
  Classification classification = classify(classes, estimates);
  std::vector<std::string> assigned;
  assigned.reserve(classification.classes.size());
  for (const Index k : classification.classes) assigned.push_back(classes.labels[k]);

  const Index positive = model.fits.size() == 1 ? 0 : classes.positive;
  std::vector<ResultColumn>& results = result_.at->columns;
  results.push_back({"fit", estimates[positive]});
  if (result_.se) results.push_back({"se", model.fits[positive].standard_errors(points_, covariates_)});
  results.push_back({.name = "class", .texts = assigned});
  for (ResultColumn& column : probability_columns(classes, std::move(classification)))
    results.push_back(std::move(column));
  result_.at->misclassified = compare_labels(job, *result_.at, model.label_column, classes, assigned);
}

Predictions Predictor::predict(Job& job, const Model& model) && {
  if (!takes_part(model.context())) return std::move(result_);
  if (result_.at) {
    warn_if_far(job, model.fits.front());
    model.classes ? add_classes(job, model) : add_values(model);
    if (!model.risks.empty()) warn_of_no_risk(job, *result_.at);
    result_.at->names = distinct_names(job, *result_.at);
  }
  if (result_.grid && !model.covariates.empty()) {
    job.warn(
        fmt::format("the rasters hold each covariate at its mean in the data ({}); use `at` for other values",
                    list_names(model.covariates)));
  }
  if (targets_) {
    result_.onto = carry_onto(job, model, std::move(*targets_), result_.se);
    if (model.classes && model.classes->priors != model.classes->shares)
      job.warn("onto.csv holds averages of the fits, which are not corrected for the prior");
  }
  return std::move(result_);
}

}  // namespace lamina
