#include "lamina/geo/join.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_map>

#include "lamina/core/error.hpp"
#include "lamina/core/table/text.hpp"

namespace lamina {
namespace {

/// The first two rows that hold a key.
struct KeyRows {
  Index first = Join::unmatched;
  Index second = Join::unmatched;
};

std::string sample_keys(const Table& table, Index column) {
  std::vector<std::string> keys;
  for (Index row = 0; row < std::min<Index>(table.rows(), 3); ++row)
    keys.push_back(in_quotes(table.text(row, column)));
  return fmt::format("column {} of {} ({})", in_quotes(table.names()[column]), table.source(),
                     list_names(keys));
}

[[noreturn]] void refuse_repeat(const Table& table, Index column, KeyRows rows, std::string_view remedy) {
  throw InputError(fmt::format("{}: the key {} in column {} is repeated, on {} and {}; {}", table.source(),
                               in_quotes(table.text(rows.first, column)), in_quotes(table.names()[column]),
                               table.place(rows.first), table.place(rows.second), remedy));
}

}  // namespace

std::string canonical_key(std::string_view key) {
  key = trim(key);
  if (key.size() > 3 && key.starts_with("=\"") && key.ends_with('"')) {  // keeps zeros in a spreadsheet
    key = key.substr(2, key.size() - 3);
  }
  const std::size_t digits = std::min(key.find_first_not_of("0123456789"), key.size());
  const std::string_view rest = key.substr(digits);
  const bool zero_fraction =
      rest.find_first_of(".,") == 0 && rest.find_first_not_of('0', 1) == std::string_view::npos;
  if (digits == 0 || !(rest.empty() || zero_fraction)) return std::string(key);
  const std::size_t start = std::min(key.find_first_not_of('0'), digits - 1);
  return std::string(key.substr(start, digits - start));
}

Join join_tables(const Table& regions, Index region_key, const Table& table, Index table_key) {
  std::unordered_map<std::string, KeyRows> rows_of_key;
  rows_of_key.reserve(table.rows());
  for (Index row = 0; row < table.rows(); ++row) {
    KeyRows& rows = rows_of_key[canonical_key(table.text(row, table_key))];
    if (rows.second == Join::unmatched) (rows.first == Join::unmatched ? rows.first : rows.second) = row;
  }
  rows_of_key.erase("");

  Join join{.rows = std::vector<Index>(regions.rows(), Join::unmatched)};
  std::vector<Index> region_of_row(table.rows(), Join::unmatched);
  for (Index region = 0; region < regions.rows(); ++region) {
    const auto found = rows_of_key.find(canonical_key(regions.text(region, region_key)));
    if (found == rows_of_key.end()) continue;
    const KeyRows rows = found->second;
    if (rows.second != Join::unmatched) refuse_repeat(table, table_key, rows, "keep one row for each region");
    if (region_of_row[rows.first] != Join::unmatched) {
      refuse_repeat(regions, region_key, {region_of_row[rows.first], region},
                    "merge the parts into one region, or join on a column that tells them apart");
    }
    join.rows[region] = rows.first;
    region_of_row[rows.first] = region;
  }
  for (Index row = 0; row < table.rows(); ++row) {
    if (region_of_row[row] == Join::unmatched) join.spare_rows.push_back(row);
  }
  if (std::ssize(join.spare_rows) == table.rows()) {
    throw InputError(
        fmt::format("no key matches between {} and {}; give `key` two columns that hold the same codes",
                    sample_keys(regions, region_key), sample_keys(table, table_key)));
  }
  return join;
}

}  // namespace lamina
