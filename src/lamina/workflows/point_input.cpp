#include "lamina/workflows/point_input.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <numeric>
#include <optional>

#include "lamina/core/error.hpp"
#include "lamina/core/limits.hpp"
#include "lamina/core/table/number.hpp"
#include "lamina/core/table/table.hpp"
#include "lamina/core/table/text.hpp"
#include "lamina/workflows/detail/stray_sites.hpp"

namespace lamina {
namespace {

NumberColumns read_number_columns(const Table& table, std::span<const std::string> names,
                                  Warnings& warnings) {
  NumberColumns numbers;
  for (const std::string& name : names) {
    const Index column = table.column(name);
    numbers.names.push_back(table.names()[column]);
    numbers.columns.push_back(table.numbers(column, warnings));
  }
  return numbers;
}

/// No column if `name` is empty.
NumberColumns read_row_weights(const Table& table, const std::string& name, Warnings& warnings) {
  if (name.empty()) return {};
  NumberColumns weights = read_number_columns(table, std::span(&name, 1), warnings);
  const std::vector<double>& column = weights.columns.front();
  const auto negative = std::ranges::find_if(column, [](double weight) { return weight < 0; });
  if (negative == column.end()) return weights;
  throw InputError(fmt::format(
      "{}, {}, column {}: the weight {} is negative; correct it, or write 0 to leave the row out",
      table.source(), table.place(negative - column.begin()), in_quotes(weights.names.front()), *negative));
}

/// NaN for each row without a label. No column if `name` is empty.
NumberColumns mark_missing_labels(const Table& table, const std::string& name) {
  if (name.empty()) return {};
  const Index column = table.column(name);
  std::vector<double> marks(table.rows());
  for (Index row = 0; row < table.rows(); ++row) {
    if (read_label(table.text(row, column)).empty() || table.is_declared_missing(row, column))
      marks[row] = std::nan("");
  }
  return {{table.names()[column]}, {std::move(marks)}};
}

void read_members(const Table& table, Index column, std::span<const Index> rows, PointInput& input) {
  const auto key_of = [&](Index row) {
    const std::string label = read_label(table.text(row, column));
    return std::pair(read_plain_number(label).value_or(std::numeric_limits<double>::infinity()), label);
  };
  std::map<std::pair<double, std::string>, Index> positions;
  for (const Index row : rows) positions.try_emplace(key_of(row));
  for (auto& [key, position] : positions) {
    position = std::ssize(input.labels);
    input.labels.push_back(key.second);
  }
  for (const Index row : rows) input.members.push_back(positions.at(key_of(row)));
  input.label_column = table.names()[column];
}

/// The rows of a table that are still to be fitted, and the reason for each of the others.
class RowSelection {
 public:
  RowSelection(const Table& table, const std::string& id_column)
      : table_(table), kept_(table.rows()), reasons_(table.rows()) {
    if (!id_column.empty()) id_column_ = table.column(id_column);
    std::iota(kept_.begin(), kept_.end(), Index{0});
  }

  [[nodiscard]] const std::vector<Index>& kept() const { return kept_; }
  /// A message for each column that cost some rows.
  [[nodiscard]] const Warnings& messages() const { return messages_; }

  [[nodiscard]] std::string id(Index row) const {
    return given_id(row).empty() ? std::to_string(row + 1) : std::string(given_id(row));
  }
  [[nodiscard]] std::string name(Index row) const {
    return given_id(row).empty() ? table_.place(row) : std::string(given_id(row));
  }

  /// Leaves out each row with an `unusable` entry. `remark` ends the message.
  void drop(const NumberColumns& numbers, bool (*unusable)(double), const char* reason,
            std::string_view remark = "") {
    for (std::size_t k = 0; k < numbers.columns.size(); ++k) {
      std::vector<std::string> names;
      for (const Index row : kept_) {
        if (!unusable(numbers.columns[k][row])) continue;
        reasons_[row] = reason;
        names.push_back(name(row));
      }
      if (names.empty()) continue;
      std::erase_if(kept_, [&](Index row) { return reasons_[row] != nullptr; });
      messages_.push_back(fmt::format("{}: left out {} with {} in {}: {}{}", table_.source(),
                                      count_of(std::ssize(names), "row"), reason, in_quotes(numbers.names[k]),
                                      list_names(names), remark));
    }
  }

  /// Cuts whole columns down to the kept rows.
  void shorten(NumberColumns& numbers) const {
    for (std::vector<double>& column : numbers.columns) {
      for (std::size_t i = 0; i < kept_.size(); ++i) column[i] = column[kept_[i]];
      column.resize(kept_.size());
    }
  }

  [[nodiscard]] std::vector<DroppedRow> dropped() const {
    std::vector<DroppedRow> rows;
    for (Index row = 0; row < table_.rows(); ++row) {
      if (reasons_[row] != nullptr) rows.push_back({id(row), reasons_[row]});
    }
    return rows;
  }

 private:
  [[nodiscard]] std::string_view given_id(Index row) const {
    return id_column_ ? table_.text(row, *id_column_) : std::string_view();
  }

  const Table& table_;
  std::optional<Index> id_column_;
  std::vector<Index> kept_;
  std::vector<const char*> reasons_;
  Warnings messages_;
};

/// Swapped columns are told by their ranges or, as those may be valid either way, by their names.
void require_lonlat(const Table& table, std::span<const Index> rows, const NumberColumns& coordinates) {
  const auto beyond = [&](int axis, double limit) -> Index {
    const std::vector<double>& column = coordinates.columns[axis];
    return std::ranges::find_if(column, [&](double degrees) { return std::abs(degrees) > limit; }) -
           column.begin();
  };
  const Index none = std::ssize(rows);
  const std::vector<std::string>& names = coordinates.names;
  const std::string swap = fmt::format("longitude comes first, so give `coords` {},{}", names[1], names[0]);
  const bool valid_if_swapped = beyond(0, 90) == none && beyond(1, 360) == none;
  for (const int axis : {0, 1}) {
    const double limit = axis == 0 ? 360 : 90;
    const Index i = beyond(axis, limit);
    if (i == none) continue;
    throw InputError(
        fmt::format("{}, {}, column {}: {} is not a {}, which lies from -{} to {}; {}", table.source(),
                    table.place(rows[i]), in_quotes(names[axis]), coordinates.columns[axis][i],
                    axis == 0 ? "longitude" : "latitude", limit, limit,
                    valid_if_swapped ? swap : "correct it, or leave out `lonlat` or `source_crs`"));
  }
  const std::string second = fold_case(names[1]);
  if (fold_case(names[0]).find("lat") != std::string::npos && second.find("lat") == std::string::npos &&
      (second.find("lon") != std::string::npos || second.find("lng") != std::string::npos)) {
    throw InputError(
        fmt::format("{}: by their names, the coordinates are swapped; {}", table.source(), swap));
  }
}

SourceSystem system_of_table(const std::string& file, const PointRequest& request) {
  SourceSystem source =
      request.lonlat ? SourceSystem::degrees(file) : SourceSystem{.definition = request.crs, .file = file};
  source.declare(request.source_crs);
  return source;
}

void warn_of_strays(const Table& table, std::span<const Index> rows, const NumberColumns& coordinates,
                    std::vector<Index> strays, Warnings& warnings) {
  if (strays.empty()) return;
  std::string site = fmt::format("{}", coordinates.columns[0][strays[0]]);
  if (coordinates.columns.size() > 1) site += fmt::format(", {}", coordinates.columns[1][strays[0]]);
  for (Index& stray : strays) stray = rows[stray];
  warnings.push_back(fmt::format(
      "{}, {}: {} far from all the others ({}), which stretches the fit and its grid; check for a missing "
      "position, a lost sign or swapped coordinates",
      table.source(), table.list_places(strays), strays.size() == 1 ? "this site lies" : "these sites lie",
      strays.size() == 1 ? site : "the first at " + site));
}

/// Carries the first two coordinates into the working system, which it returns. The `strays` have no say in
/// the choice of that.
WorkingSystem project_sites(const SourceSystem& source, const std::string& crs, std::span<const Index> strays,
                            NumberColumns& coordinates, Warnings& warnings) {
  std::vector<double>& x = coordinates.columns[0];
  std::vector<double>& y = coordinates.columns[1];
  std::vector<Point> points(x.size());
  for (std::size_t i = 0; i < points.size(); ++i) points[i] = {x[i], y[i]};
  std::vector<Point> usual;
  for (Index i = 0; i < std::ssize(points); ++i) {
    if (!std::ranges::binary_search(strays, i)) usual.push_back(points[i]);
  }
  const Projection projection = Projection::choose(source, usual, crs, warnings);
  projection.apply(points);
  for (std::size_t i = 0; i < points.size(); ++i) {
    x[i] = points[i].x;
    y[i] = points[i].y;
  }
  return projection.system();
}

std::vector<double> row_after_row(const std::vector<std::vector<double>>& columns) {
  std::vector<double> rows;
  rows.reserve(columns.size() * columns.front().size());
  for (std::size_t i = 0; i < columns.front().size(); ++i) {
    for (const std::vector<double>& column : columns) rows.push_back(column[i]);
  }
  return rows;
}

}  // namespace

std::string read_label(std::string_view cell) {
  const std::string_view text = trim(cell);
  if (is_missing(text)) return "";
  const std::optional<double> number = read_plain_number(text);
  // Longer codes differ in digits that a double does not hold.
  if (!number || std::abs(*number) >= 1e15) return std::string(text);
  return *number == 0 ? "0" : fmt::format("{}", *number);
}

void validate(const PointRequest& request) {
  const Index dimension = std::ssize(request.coordinates);
  if (dimension == 0) throw InputError("no coordinate is named; give `coords`");
  if (dimension > limits::dimensions) {
    throw LimitError(
        fmt::format("`coords` names {} columns, and the limit is {}; give the rest to `covariates`",
                    dimension, limits::dimensions));
  }
  if (dimension == 1 && (request.lonlat || !request.crs.empty() || !request.source_crs.empty())) {
    throw InputError(
        fmt::format("{} needs two coordinates, with longitude or easting first; add one to `coords`",
                    request.lonlat        ? "`lonlat`"
                    : request.crs.empty() ? "`source_crs`"
                                          : "`crs`"));
  }
  std::vector<std::string> responses = request.values;
  if (!request.label.empty()) responses.push_back(request.label);
  for (const std::string& response : responses) {
    const auto same = [&](const std::string& name) { return name == response; };
    const bool coordinate = std::ranges::any_of(request.coordinates, same);
    if (!coordinate && std::ranges::none_of(request.covariates, same)) continue;
    throw InputError(fmt::format("{} is what is fitted, so it would predict itself; leave it out of {}",
                                 in_quotes(response), coordinate ? "`coords`" : "`covariates`"));
  }
  if (request.lonlat && !request.source_crs.empty())
    throw InputError("`lonlat` and `source_crs` both name the system of the coordinates; give one");
  if ((request.lonlat || !request.source_crs.empty()) && fold_case(request.crs) == "none") {
    throw InputError(fmt::format("{} the coordinates and `crs none` takes them as they stand; give one",
                                 request.lonlat ? "`lonlat` projects" : "`source_crs` names the system of"));
  }
}

PointInput prepare_points(const Context& context, const Table& table, const PointRequest& request) {
  const Stage stage(context, "read");
  validate(request);
  PointInput input{.source = table.source(), .warnings = table.notes};
  Warnings& warnings = input.warnings;
  NumberColumns coordinates = read_number_columns(table, request.coordinates, warnings);
  input.values = read_number_columns(table, request.values, warnings);
  input.covariates = read_number_columns(table, request.covariates, warnings);
  NumberColumns weights = read_row_weights(table, request.weights, warnings);

  RowSelection rows(table, request.id);
  const auto missing = [](double number) { return std::isnan(number); };
  rows.drop(coordinates, missing, "no coordinate");
  rows.drop(input.values, missing, "no value",
            request.values.size() > 1 ? "; a row that lacks one value is left out of every fit" : "");
  rows.drop(mark_missing_labels(table, request.label), missing, "no label");
  rows.drop(input.covariates, missing, "no covariate");
  rows.drop(weights, missing, "no weight");
  rows.drop(weights, [](double weight) { return weight == 0; }, "zero weight");
  if (rows.kept().empty()) {
    throw InputError(fmt::format("{}: no row is left to fit; check the columns that are named. {}",
                                 table.source(), list_names(rows.messages())));
  }
  warnings.insert(warnings.end(), rows.messages().begin(), rows.messages().end());
  for (NumberColumns* numbers : {&coordinates, &input.values, &input.covariates, &weights})
    rows.shorten(*numbers);

  const SourceSystem source = system_of_table(input.source, request);
  if (source.surely_degrees) require_lonlat(table, rows.kept(), coordinates);
  const std::vector<Index> strays = stray_rows(coordinates.columns, source.surely_degrees);
  warn_of_strays(table, rows.kept(), coordinates, strays, warnings);
  if (!source.definition.empty())
    input.system = project_sites(source, request.crs, strays, coordinates, warnings);
  input.coordinates = coordinates.names;
  input.sites = row_after_row(coordinates.columns);
  if (!weights.columns.empty()) input.weights = std::move(weights.columns.front());
  input.ids.reserve(rows.kept().size());
  input.names.reserve(rows.kept().size());
  for (const Index row : rows.kept()) {
    input.ids.push_back(rows.id(row));
    input.names.push_back(rows.name(row));
  }
  if (!request.label.empty()) read_members(table, table.column(request.label), rows.kept(), input);
  input.dropped = rows.dropped();
  return input;
}

}  // namespace lamina
