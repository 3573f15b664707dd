#include "lamina/core/table/table_options.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "lamina/core/error.hpp"
#include "lamina/core/table/extra_rows.hpp"
#include "lamina/core/table/keys.hpp"

namespace lamina {
namespace {

/// Marks the rows that have `value`: as it is written, or else in another case or form.
void mark_rows_with(const Table& table, Index column, const std::string& value, std::vector<bool>& marks) {
  for (const auto form : {canonical_key, folded_key}) {
    const std::string wanted = form(value);
    bool found = false;
    for (Index row = 0; row < table.rows(); ++row) {
      if (form(table.text(row, column)) == wanted) marks[row] = found = true;
    }
    if (found) return;
  }
  throw InputError(fmt::format("{}: no row has {} in column {}; give `where` one of: {}", table.source(),
                               in_quotes(value), in_quotes(table.names()[column]),
                               list_names(table.distinct(column), 12)));
}

}  // namespace

std::string column_of_condition(const std::string& condition) {
  const std::size_t sign = condition.find('=');
  if (sign == 0 || sign == std::string::npos) {
    throw InputError(fmt::format("`where` cannot be {}; give a column and a value, as in year=2020",
                                 in_quotes(condition)));
  }
  return condition.substr(0, sign);
}

std::vector<Index> rows_where(const Table& table, std::span<const std::string> conditions) {
  std::map<Index, std::vector<bool>> met;
  for (const std::string& condition : conditions) {
    const std::string name = column_of_condition(condition);
    const Index column = table.column(name);
    mark_rows_with(table, column, condition.substr(name.size() + 1),
                   met.try_emplace(column, table.rows()).first->second);
  }
  std::vector<Index> rows;
  for (Index row = 0; row < table.rows(); ++row) {
    if (std::ranges::all_of(met, [&](const auto& entry) { return entry.second[row]; })) rows.push_back(row);
  }
  if (rows.empty()) {
    throw InputError(fmt::format("{}: no row meets all of {}; give `where` fewer conditions", table.source(),
                                 list_names(conditions)));
  }
  return rows;
}

void select_data(Table& table, const TableOptions& options, Warnings& warnings) {
  table.missing = options.missing;
  drop_unit_rows(table, warnings);
  drop_footnotes(table, warnings);
  if (!options.where.empty()) table.keep_rows(rows_where(table, options.where));
  drop_summary_rows(table, warnings);
}

}  // namespace lamina
