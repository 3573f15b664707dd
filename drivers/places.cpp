#include "drivers/places.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <limits>

#include "lamina/core/error.hpp"
#include "lamina/io/output/csv_writer.hpp"
#include "lamina/io/point_input.hpp"
#include "lamina/io/table/table_file.hpp"

namespace lamina::cli {
namespace {

/// A place is far if it lies beyond the data by this share of their range, along any coordinate.
constexpr double far_share = 0.5;

std::vector<std::string> coordinate_columns(const Arguments& arguments, const io::Model& model) {
  const bool is_map = model.command == "map";
  if (!arguments.has("--coords")) {
    if (!is_map) return model.coordinates;
    throw InputError(
        "--at needs --coords for the model of a map; name the table's columns, as in --coords x,y, or "
        "--coords lon,lat --lonlat for degrees");
  }
  std::vector<std::string> names = arguments.columns("--coords");
  const Index dimension = is_map ? 2 : std::ssize(model.coordinates);
  if (std::ssize(names) != dimension) {
    arguments.refuse("--coords", count_of(dimension, "column") + ", as the model has");
  }
  return names;
}

void project_degrees(std::vector<double>& x, std::vector<double>& y, const std::string& file,
                     const WorkingSystem& system, Warnings& warnings) {
  std::vector<Point> points(x.size());
  for (std::size_t i = 0; i < x.size(); ++i) points[i] = {x[i], y[i]};
  Projection::into(SourceSystem::degrees(file), points, system, warnings).apply(points);
  std::ranges::transform(points, x.begin(), &Point::x);
  std::ranges::transform(points, y.begin(), &Point::y);
}

/// Spreadsheets and databases tell names apart by neither case nor padding.
std::string plain_name(std::string name) {
  std::erase(name, ' ');
  for (char& c : name) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return name;
}

}  // namespace

Places::Places(Run& run, const Arguments& arguments, const io::Model& model) {
  const Stage stage(run.context(), "read");
  std::vector<std::string> names = coordinate_columns(arguments, model);
  const Index dimension = std::ssize(names);
  names.insert(names.end(), model.covariates.begin(), model.covariates.end());
  const bool degrees = model.lonlat || arguments.has("--lonlat");
  if (degrees && !model.lonlat && model.system.wkt.empty()) {
    throw InputError(
        "--lonlat needs a model with a coordinate system, and this has none; give the places in the "
        "coordinates of its data");
  }

  Warnings warnings;
  table_ = io::read_table(arguments.text("--at"), warnings);
  for (Index axis = 0; axis < dimension && arguments.command == "predict"; ++axis) {
    if (table_.find(names[axis])) continue;
    throw InputError(
        fmt::format("{}: no column {}; name the coordinates with --coords, among its columns: {}",
                    table_.source(), in_quotes(names[axis]), table_.list_columns()));
  }
  std::vector<std::vector<double>> columns = read_complete_rows(names, warnings);
  const auto within = [](const std::vector<double>& column, double limit) {
    return std::ranges::all_of(column, [&](double x) { return std::abs(x) <= limit; });
  };
  if (!degrees && dimension == 2 && model.system.metres_per_unit &&
      model.bounds.right - model.bounds.left > 3600 && within(columns[0], 360) && within(columns[1], 90)) {
    warnings.push_back(
        fmt::format("{}: the coordinates are taken in the model's projected system, but look like degrees; "
                    "if they are, add --lonlat",
                    table_.source()));
  }
  if (degrees) project_degrees(columns.at(0), columns.at(1), table_.source(), model.system, warnings);
  for (std::string& warning : warnings) run.warn(std::move(warning));

  std::vector<double> coordinates;
  coordinates.reserve(rows_.size() * dimension);
  for (std::size_t i = 0; i < rows_.size(); ++i) {
    for (Index k = 0; k < dimension; ++k) coordinates.push_back(columns[k][i]);
  }
  points_ = point_values(coordinates, static_cast<int>(dimension));
  covariates_.assign(columns.begin() + dimension, columns.end());
}

std::vector<std::vector<double>> Places::read_complete_rows(const std::vector<std::string>& names,
                                                            Warnings& warnings) {
  std::vector<std::vector<double>> columns;
  columns.reserve(names.size());
  for (const std::string& name : names) columns.push_back(table_.numbers(table_.column(name), warnings));
  std::vector<Index> incomplete;
  for (Index row = 0; row < table_.rows(); ++row) {
    const auto is_missing = [row](const std::vector<double>& column) { return std::isnan(column[row]); };
    (std::ranges::any_of(columns, is_missing) ? incomplete : rows_).push_back(row);
  }
  if (rows_.empty()) {
    throw InputError(fmt::format("{}: no row has a number in each of {}, so there is nowhere to predict",
                                 table_.source(), list_names(names)));
  }
  if (incomplete.empty()) return columns;
  warnings.push_back(fmt::format("{}: the results are empty in {} with a missing coordinate or covariate: {}",
                                 table_.source(), count_of(std::ssize(incomplete), "row"),
                                 list_rows(incomplete)));
  for (std::vector<double>& column : columns) {
    for (std::size_t i = 0; i < rows_.size(); ++i) column[i] = column[rows_[i]];
    column.resize(rows_.size());
  }
  return columns;
}

std::string Places::list_rows(std::span<const Index> rows) const {
  std::vector<std::string> places;
  places.reserve(rows.size());
  for (const Index row : rows) places.push_back(table_.place(row));
  return list_names(places);
}

std::vector<std::string> Places::labels(const std::string& column) const {
  const std::optional<Index> found = table_.find(column);
  if (!found) return {};
  std::vector<std::string> texts;
  texts.reserve(rows_.size());
  for (const Index row : rows_) texts.push_back(io::read_label(table_.text(row, *found)));
  return texts;
}

void Places::warn_if_far(Run& run, const SurfaceFit& fit) const {
  const std::vector<std::pair<double, double>> ranges = fit.data_ranges();
  std::vector<Index> far;
  for (Index i = 0; i < points_.size(); ++i) {
    const bool near = std::ranges::equal(ranges, points_.node(i), [](const auto& range, double x) {
      const auto [low, high] = range;
      return std::max(low - x, x - high) <= far_share * (high - low);
    });
    if (!near) far.push_back(rows_[i]);
  }
  if (far.empty()) return;
  run.warn(
      fmt::format("{}: the spline is extrapolated to {} far outside the data: {}; check that the "
                  "coordinates have the order and the units of the model's",
                  table_.source(), count_of(std::ssize(far), "place"), list_rows(far)));
}

std::vector<std::string> Places::header(Run& run, std::span<const ResultColumn> results) const {
  std::vector<std::string> names = table_.names();
  for (const ResultColumn& result : results) names.push_back(result.name);
  for (Index k = 0; k < table_.columns(); ++k) {
    std::string name = names[k];
    if (std::ranges::count(names.begin() + table_.columns(), names.end(), plain_name(name), plain_name) == 0)
      continue;
    while (std::ranges::count(names, plain_name(name), plain_name) > 0) name.insert(0, "input_");
    run.warn(fmt::format("{}: its column {} has the name of a result, so {} calls it {}", table_.source(),
                         in_quotes(names[k]), file, in_quotes(name)));
    names[k] = name;
  }
  return names;
}

void Places::write(Run& run, std::span<const ResultColumn> results) const {
  const Stage stage(run.context(), "write");
  io::CsvWriter csv(run.folder().staged(file), header(run, results));
  std::vector<Index> altered;
  std::size_t point = 0;
  for (Index row = 0; row < table_.rows(); ++row) {
    bool has_formula = false;
    const auto write_text = [&](std::string_view text) {
      csv.text(text);
      has_formula = has_formula || io::looks_like_formula(text);
    };
    for (Index column = 0; column < table_.columns(); ++column) write_text(table_.text(row, column));
    const bool complete = point < rows_.size() && rows_[point] == row;
    for (const ResultColumn& result : results) {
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
  run.warn(fmt::format(
      "in {} an apostrophe stands before each cell that a spreadsheet would run as a formula: {} of {}", file,
      list_rows(altered), table_.source()));
}

}  // namespace lamina::cli
