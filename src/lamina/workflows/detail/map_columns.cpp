#include "lamina/workflows/detail/map_columns.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/core/table/number.hpp"
#include "lamina/core/table/table.hpp"

namespace lamina {
namespace {

/// The sum of a column over `rows`, passing over text such as footnotes; nothing if that is ambiguous.
std::optional<double> sum_of_rows(const Table& table, Index column, std::span<const Index> rows) {
  std::vector<Index> numeric;
  for (Index row = 0; row < table.rows(); ++row) {
    if (read_number(table.text(row, column)).any()) numeric.push_back(row);
  }
  try {
    Warnings said_already;
    const std::vector<double> numbers = table.numbers(column, numeric, said_already);
    double sum = 0;
    for (std::size_t i = 0; i < numeric.size(); ++i) {
      if (std::binary_search(rows.begin(), rows.end(), numeric[i])) sum += numbers[i];
    }
    return sum;
  } catch (const InputError&) {
    return std::nullopt;
  }
}

}  // namespace

MapColumns::MapColumns(const Table& attributes, const Table* table, const std::string& key)
    : attributes_(attributes), table_(table) {
  if (table == nullptr) return;
  const std::size_t sign = key.find('=');
  const std::string ours = key.substr(0, sign);
  const std::string theirs = sign == std::string::npos ? key : key.substr(sign + 1);
  if (sign == std::string::npos && attributes.find(key) && !table->find(key)) {
    throw InputError(fmt::format("{}: no column {}; give `key` {}=COL, with one of its columns: {}",
                                 table->source(), in_quotes(key), key, table->list_columns()));
  }
  if (!attributes.find(ours) && attributes.find(theirs) && table->find(ours)) {
    throw InputError(fmt::format("{}: no column {}; the regions' column comes first, so give `key` {}={}",
                                 attributes.source(), in_quotes(ours), theirs, ours));
  }
  region_key_ = attributes.column(ours);
  table_key_ = table->column(theirs);
  join_ = join_tables(attributes, region_key_, *table, table_key_);
}

std::vector<std::string> MapColumns::ids(const std::string& name) const {
  const std::optional<Index> own = name.empty() ? std::nullopt : attributes_.find(name);
  const std::optional<Index> joined = name.empty() || own || !table_ ? std::nullopt : table_->find(name);
  if (!name.empty() && !own && !joined) refuse_column(name);
  std::vector<std::string> labels(attributes_.rows());
  for (Index region = 0; region < attributes_.rows(); ++region) {
    std::string& label = labels[region];
    if (own) label = attributes_.text(region, *own);
    if (joined && !lacks_row(region)) label = table_->text(join_.rows[region], *joined);
    if (label.empty() && table_) label = attributes_.text(region, region_key_);
    if (label.empty()) label = std::to_string(region + 1);
  }
  return labels;
}

RegionColumn MapColumns::values(const std::string& name, Warnings& warnings) const {
  const std::optional<Index> joined = table_ ? table_->find(name) : std::nullopt;
  if (!joined) {
    const std::optional<Index> own = attributes_.find(name);
    if (!own) refuse_column(name);
    return {attributes_.names()[*own], attributes_.numbers(*own, warnings)};
  }
  std::vector<Index> rows = join_.rows;
  std::erase(rows, Join::unmatched);
  const std::vector<double> numbers = table_->numbers(*joined, rows, warnings);
  RegionColumn column{.name = table_->names()[*joined], .from_table = true};
  auto next = numbers.begin();
  for (const Index row : join_.rows)
    column.numbers.push_back(row == Join::unmatched ? std::nan("") : *next++);
  return column;
}

RegionColumn MapColumns::weights(const std::string& name, std::string_view noun, Warnings& warnings) const {
  RegionColumn column = values(name, warnings);
  const auto negative =
      std::find_if(column.numbers.begin(), column.numbers.end(), [](double v) { return v < 0; });
  if (negative == column.numbers.end()) return column;
  const Index region = negative - column.numbers.begin();
  const Table& table = column.from_table ? *table_ : attributes_;
  throw InputError(
      fmt::format("{}, {}, column {}: the {} {} is negative; correct it, or write 0 to leave the region out",
                  table.source(), table.place(column.from_table ? join_.rows[region] : region),
                  in_quotes(column.name), noun, *negative));
}

void MapColumns::warn_of_spare_rows(std::span<const std::string> totals, Warnings& warnings) const {
  if (join_.spare_rows.empty()) return;
  std::vector<std::string> keys;
  for (const Index row : join_.spare_rows) {
    const std::string_view key = table_->text(row, table_key_);
    keys.push_back(key.empty() ? table_->place(row) : std::string(key));
  }
  std::string warning = fmt::format("{}: left out {} whose key matches no region: {}", table_->source(),
                                    count_of(std::ssize(keys), "row"), list_names(keys));
  for (const std::string& name : totals) {
    const std::optional<Index> column = table_->find(name);
    const std::optional<double> sum = column ? sum_of_rows(*table_, *column, join_.spare_rows) : std::nullopt;
    if (sum) warning += fmt::format("; this loses {:.12g} of {}", *sum, in_quotes(name));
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
