#include "lamina/io/table/inverse_tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/io/table/table_file.hpp"

namespace lamina::io {
namespace {

void warn_of_rows_left_out(const Table& table, std::span<const std::string> places, std::string_view cause,
                           Warnings& warnings) {
  if (places.empty()) return;
  warnings.push_back(fmt::format("{}: {} left out for {}: {}", table.source(),
                                 count_of(std::ssize(places), "row"), cause, list_names(places)));
}

void warn_of_another_order(const Table& table, std::span<const std::string> names, const std::string& model,
                           Warnings& warnings) {
  std::vector<std::string_view> sorted(names.begin(), names.end());
  std::ranges::sort(sorted);
  std::vector<std::string_view> cells(table.rows());
  for (Index column = 0; column < table.columns(); ++column) {
    for (Index row = 0; row < table.rows(); ++row) cells[row] = table.text(row, column);
    if (std::ranges::equal(cells, names)) continue;
    std::ranges::sort(cells);
    if (cells != sorted) continue;
    warnings.push_back(
        fmt::format("{}: column {} names the measurements of {} in another order, but rows are paired with "
                    "them by position; sort the rows if the names are right",
                    table.source(), in_quotes(table.names()[column]), model));
  }
}

/// Keys may be rounded or in other units, so only their rises and falls are compared.
void warn_of_keys_out_of_order(const Table& table, std::span<const KeyColumn> keys, const std::string& model,
                               Warnings& warnings) {
  for (const KeyColumn& key : keys) {
    const std::optional<Index> column = table.find(key.name);
    if (!column) continue;
    std::vector<double> found;
    try {
      Warnings unused;
      found = table.numbers(*column, unused);
    } catch (const InputError&) {
      continue;
    }
    for (Index row = 1; row < table.rows(); ++row) {
      if (!((found[row] - found[row - 1]) * (key.values[row] - key.values[row - 1]) < 0)) continue;
      warnings.push_back(fmt::format(
          "{}, {}: column {} is in another order than the measurements of {}, but rows are paired with them "
          "by position; if that column is right, sort the rows by {}",
          table.source(), table.place(row), in_quotes(table.names()[*column]), model,
          keys.front().name + (&key == keys.data() ? "" : ", then by " + key.name)));
      return;
    }
  }
}

/// The first of the columns has the places.
TabulatedFunctions functions_in(const Table& table, std::span<const Index> columns, Warnings& warnings) {
  std::vector<std::vector<double>> cells;
  for (const Index column : columns) cells.push_back(table.numbers(column, warnings));
  std::vector<Index> rows;
  std::vector<std::string> incomplete;
  for (Index row = 0; row < table.rows(); ++row) {
    if (std::ranges::any_of(cells, [&](const auto& column) { return std::isnan(column[row]); })) {
      incomplete.push_back(table.place(row));
    } else {
      rows.push_back(row);
    }
  }
  warn_of_rows_left_out(table, incomplete, "a missing cell", warnings);
  if (rows.size() < 2 || columns.size() < 2) {
    throw InputError(
        fmt::format("{}: there is no function here; give two or more full rows, with a column of "
                    "values beside {}",
                    table.source(), in_quotes(table.names()[columns[0]])));
  }
  const auto place_of = [&](Index row) { return cells[0][row]; };
  std::ranges::sort(rows, {}, [&](Index row) { return std::pair(place_of(row), row); });
  if (const auto twice = std::ranges::adjacent_find(rows, {}, place_of); twice != rows.end()) {
    throw InputError(fmt::format("{}: {} and {} are both at {}; for a jump, move one of them a little",
                                 table.source(), table.place(twice[0]), table.place(twice[1]),
                                 place_of(*twice)));
  }
  TabulatedFunctions functions;
  for (const Index row : rows) functions.places.push_back(place_of(row));
  for (std::size_t k = 1; k < columns.size(); ++k) {
    functions.names.push_back(table.names()[columns[k]]);
    for (const Index row : rows) functions.values.push_back(cells[k][row]);
  }
  return functions;
}

}  // namespace

TabulatedFunctions read_functions(const std::filesystem::path& path, std::string_view place,
                                  Warnings& warnings) {
  const Table table = read_table(path, warnings);
  std::vector<Index> columns{table.column(place)};
  for (Index column = table.names().front().empty() ? 1 : 0; column < table.columns(); ++column) {
    if (column != columns.front()) columns.push_back(column);
  }
  return functions_in(table, columns, warnings);
}

std::function<double(double)> broken_line(std::vector<double> places, std::vector<double> values) {
  return [x = std::move(places), y = std::move(values)](double t) {
    const Index right = std::upper_bound(x.begin() + 1, x.end() - 1, t) - x.begin();
    return std::lerp(y[right - 1], y[right], (t - x[right - 1]) / (x[right] - x[right - 1]));
  };
}

std::function<double(double)> read_profile(const std::filesystem::path& path, double low, double high,
                                           Warnings& warnings) {
  const Table table = read_table(path, warnings);
  const std::vector<Index> columns{
      table.column("t"), table.column(!table.find("value") && table.find("estimate") ? "estimate" : "value")};
  TabulatedFunctions profile = functions_in(table, columns, warnings);
  const double slack = 1e-6 * (high - low);
  if (profile.places.front() > low + slack || profile.places.back() < high - slack) {
    throw InputError(fmt::format("{}: t runs from {} to {}; it must cover the model's domain, {} to {}",
                                 table.source(), profile.places.front(), profile.places.back(), low, high));
  }
  return broken_line(std::move(profile.places), std::move(profile.values));
}

Measurements read_measurements(const std::filesystem::path& path, const std::string& value,
                               const std::string& weights, std::span<const std::string> names,
                               const std::string& model, Warnings& warnings, std::span<const KeyColumn> keys,
                               const TableOptions& reading) {
  const Table table = read_table(path, warnings, reading);
  const Index size = std::ssize(names);
  const auto numbers_or_ones = [&](const std::string& name) {
    return name.empty() ? std::vector(table.rows(), 1.0) : table.numbers(table.column(name), warnings);
  };
  const std::vector<double> all_values = numbers_or_ones(value);
  const std::vector<double> all_weights = numbers_or_ones(weights);
  if (table.rows() != size) {
    throw InputError(
        fmt::format("{} has {}, but {} describes {}; give a row for each, in the same order, with NA "
                    "for a value that is missing",
                    table.source(), count_of(table.rows(), "row"), model, count_of(size, "measurement")));
  }
  warn_of_another_order(table, names, model, warnings);
  warn_of_keys_out_of_order(table, keys, model, warnings);
  Measurements measurements{.column = value.empty() ? "" : table.names()[table.column(value)]};
  std::vector<std::string> unused;
  for (Index row = 0; row < size; ++row) {
    if (all_weights[row] < 0) {
      throw InputError(fmt::format("{}, {}, column {}: the weight is negative; give 0 to leave the row out",
                                   table.source(), table.place(row), in_quotes(weights)));
    }
    if (std::isnan(all_values[row]) || !(all_weights[row] > 0)) {
      unused.push_back(table.place(row));
      continue;
    }
    measurements.kept.push_back(row);
    if (!value.empty()) measurements.values.push_back(all_values[row]);
    if (!weights.empty()) measurements.weights.push_back(all_weights[row]);
  }
  if (measurements.kept.empty())
    throw InputError(
        fmt::format("{}: no row has a value and a positive weight; check the columns", table.source()));
  warn_of_rows_left_out(table, unused, "having no value or no weight", warnings);
  return measurements;
}

std::vector<double> read_covariance(const std::filesystem::path& path, Index size,
                                    std::span<const Index> kept, Warnings& warnings) {
  const Table table = read_table(path, warnings);
  const Index labels = table.columns() - size;
  if (table.rows() != size || labels < 0 || labels > 1) {
    throw InputError(fmt::format(
        "{}: the covariance has {} and {}; give a header, then a row and a column for "
        "each of the {} data",
        table.source(), count_of(table.rows(), "row"), count_of(table.columns(), "column"), size));
  }
  std::vector<double> covariance;
  for (const Index column : kept) {
    const std::vector<double> cells = table.numbers(labels + column, kept, warnings);
    const auto gap = std::ranges::find_if(cells, [](double cell) { return std::isnan(cell); });
    if (gap != cells.end()) {
      throw InputError(fmt::format("{}, {}, column {}: the covariance is missing; fill in both triangles",
                                   table.source(), table.place(kept[gap - cells.begin()]),
                                   in_quotes(table.names()[labels + column])));
    }
    covariance.insert(covariance.end(), cells.begin(), cells.end());
  }
  return covariance;
}

}  // namespace lamina::io
