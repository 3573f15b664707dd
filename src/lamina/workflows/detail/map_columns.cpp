#include "lamina/workflows/detail/map_columns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "lamina/core/error.hpp"
#include "lamina/core/table/text.hpp"

namespace lamina {
namespace {

/// Throws the InputError that names the first column that is absent.
std::vector<Index> key_columns(const Table& table, const std::string& names) {
  std::vector<Index> columns = find_key_columns(table, names);
  if (!columns.empty()) return columns;
  for (const std::string& name : split_at(names, ',')) columns.push_back(table.column(name));
  return columns;
}

/// What the `spare` rows hold of a column. One that sums the matched rows, as a state's does, is no loss.
std::string describe_spare_amount(const Table& table, Index column, const Join& join) {
  const std::vector<double> numbers = table.likely_numbers(column);
  double matched = 0;
  for (const double number : numbers) matched += std::isnan(number) ? 0 : number;
  std::vector<Index> spare = join.spare_rows;
  std::erase_if(spare, [&](Index row) { return std::isnan(numbers[row]); });
  if (spare.empty()) return "";
  double lost = 0;
  for (const Index row : spare) lost += numbers[row];
  matched -= lost;
  const auto total = std::ranges::find_if(
      spare, [&](Index row) { return std::abs(numbers[row] - matched) < 1e-9 * std::abs(matched); });
  std::string text;
  if (total != spare.end() && table.rows() - std::ssize(join.spare_rows) > 2) {
    text = fmt::format("; {} is a row of totals", table.place(*total));
    lost -= numbers[*total];
    if (spare.size() == 1) return text;
  }
  return text + fmt::format("; this loses {:.12g} of {}", lost, in_quotes(table.names()[column]));
}

}  // namespace

MapColumns::MapColumns(const Table& attributes, const Table* table, const std::string& key)
    : attributes_(attributes), table_(table) {
  if (table == nullptr) return;
  const auto [ours, theirs] = sides_of_key(key);
  const auto has = [](const Table& side, const std::string& names) {
    return !find_key_columns(side, names).empty();
  };
  if (ours == key && has(attributes, key) && !has(*table, key)) {
    throw InputError(fmt::format("{}: no column {}; give `key` {}=COL, with one of its columns: {}",
                                 table->source(), in_quotes(key), key, table->list_columns()));
  }
  if (!has(attributes, ours) && has(attributes, theirs) && has(*table, ours)) {
    throw InputError(fmt::format("{}: no column {}; the regions' column comes first, so give `key` {}={}",
                                 attributes.source(), in_quotes(ours), theirs, ours));
  }
  const std::vector<Index> region_key = key_columns(attributes, ours);
  join_ = join_tables(attributes, region_key, *table, key_columns(*table, theirs));
  std::vector<Index> first_of_row(table->rows(), attributes.rows());
  for (Index feature = 0; feature < attributes.rows(); ++feature) {
    const Index row = join_.rows[feature];
    if (!lacks_row(feature)) first_of_row[row] = std::min(first_of_row[row], feature);
    first_parts_.push_back(lacks_row(feature) ? feature : first_of_row[row]);
  }
}

std::vector<std::string> MapColumns::ids(const std::string& name) const {
  const std::optional<Index> own = name.empty() ? std::nullopt : attributes_.find(name);
  const std::optional<Index> joined = name.empty() || own || !table_ ? std::nullopt : table_->find(name);
  if (!name.empty() && !own && !joined) refuse_column(name);
  // A feature keeps its number when others are left out.
  const bool numbered = attributes_.origin() == TableOrigin::layer;
  std::vector<std::string> labels(attributes_.rows());
  for (Index region = 0; region < attributes_.rows(); ++region) {
    std::string& label = labels[region];
    if (own) label = attributes_.text(region, *own);
    if (joined && !lacks_row(region)) label = table_->text(join_.rows[region], *joined);
    if (label.empty() && table_) label = join_.region_keys[region];
    if (label.empty()) label = std::to_string(numbered ? attributes_.position(region) : region + 1);
  }
  return labels;
}

RegionColumn MapColumns::values(const std::string& name, Warnings& warnings) const {
  const std::optional<Index> joined = table_ ? table_->find(name) : std::nullopt;
  if (!joined) {
    const std::optional<Index> own = attributes_.find(name);
    if (!own) refuse_column(name);
    RegionColumn column{attributes_.names()[*own], attributes_.numbers(*own, warnings), false,
                        attributes_.source()};
    require_parts_agree(column);
    return column;
  }
  std::vector<Index> rows;
  for (Index feature = 0; feature < attributes_.rows(); ++feature) {
    if (!lacks_row(feature) && first_part(feature) == feature) rows.push_back(join_.rows[feature]);
  }
  std::ranges::sort(rows);
  const std::vector<double> numbers = table_->numbers(*joined, rows, warnings);
  RegionColumn column{.name = table_->names()[*joined], .from_table = true, .source = table_->source()};
  for (const Index row : join_.rows) {
    column.numbers.push_back(
        row == Join::unmatched ? std::nan("") : numbers[std::ranges::lower_bound(rows, row) - rows.begin()]);
  }
  return column;
}

void MapColumns::require_parts_agree(const RegionColumn& column) const {
  for (Index feature = 0; feature < attributes_.rows(); ++feature) {
    const double number = column.numbers[feature];
    const double first = column.numbers[first_part(feature)];
    if (number == first || (std::isnan(number) && std::isnan(first))) continue;
    throw InputError(
        fmt::format("{}: {} and {} share the key {}, so they are one region, but differ in {} ({} and {}); "
                    "merge them, or "
                    "join on a column that tells them apart",
                    attributes_.source(), attributes_.place(first_part(feature)), attributes_.place(feature),
                    in_quotes(join_.region_keys[feature]), in_quotes(column.name), first, number));
  }
}

std::string MapColumns::place(const RegionColumn& column, Index feature) const {
  return column.source + ", " +
         (column.from_table ? table_->place(join_.rows[feature]) : attributes_.place(feature));
}

void MapColumns::warn_of_keys(Warnings& warnings) const {
  warnings.insert(warnings.end(), join_.warnings.begin(), join_.warnings.end());
  std::map<Index, Index> further_parts;
  for (Index feature = 0; feature < attributes_.rows(); ++feature) {
    if (first_part(feature) != feature) ++further_parts[first_part(feature)];
  }
  if (further_parts.empty()) return;
  std::vector<std::string> keys;
  keys.reserve(further_parts.size());
  for (const auto& [first, more] : further_parts)
    keys.push_back(fmt::format("{} ({} features)", join_.region_keys[first], more + 1));
  warnings.push_back(fmt::format("{}: features that share a key are taken as one region: {}",
                                 attributes_.source(), list_names(keys)));
}

RegionColumn MapColumns::weights(const std::string& name, std::string_view noun, Warnings& warnings) const {
  RegionColumn column = values(name, warnings);
  const auto negative =
      std::find_if(column.numbers.begin(), column.numbers.end(), [](double v) { return v < 0; });
  if (negative == column.numbers.end()) return column;
  throw InputError(
      fmt::format("{}, column {}: the {} {} is negative; correct it, or write 0 to leave the region out",
                  place(column, negative - column.numbers.begin()), in_quotes(column.name), noun, *negative));
}

void MapColumns::warn_of_spare_rows(std::span<const std::string> totals, Warnings& warnings) const {
  if (join_.spare_rows.empty()) return;
  std::vector<std::string> keys;
  for (const Index row : join_.spare_rows) {
    const std::string& key = join_.table_keys[row];
    keys.push_back(key.empty() ? table_->place(row) : key);
  }
  std::string warning = fmt::format("{}: left out {} whose key matches no region: {}", table_->source(),
                                    count_of(std::ssize(keys), "row"), list_names(keys));
  for (const std::string& name : totals) {
    if (const auto column = table_->find(name)) warning += describe_spare_amount(*table_, *column, join_);
  }
  warnings.push_back(std::move(warning));
}

void MapColumns::refuse_column(const std::string& name) const {
  std::string message = fmt::format("no column {}; the columns of {} are: {}", in_quotes(name),
                                    attributes_.source(), attributes_.list_columns());
  if (attributes_.columns() == 0 && attributes_.source().ends_with(".shp"))
    message += " (is its .dbf file missing?)";
  if (table_) message += fmt::format("; those of {} are: {}", table_->source(), table_->list_columns());
  throw InputError(message);
}

}  // namespace lamina
