#pragma once

#include <span>
#include <string>
#include <vector>

#include "lamina/core/table/table.hpp"

namespace lamina {

/// How a table is read. An empty field is an option that is not given.
struct TableOptions {
  /// The sheet of a workbook.
  std::string sheet;
  /// The code page of a text file, as iconv names it. Text that is plainly Unicode overrules it.
  std::string encoding;
  /// Texts and numbers that stand for a missing value.
  std::vector<std::string> missing;
  /// Conditions "COL=VALUE". A row is kept if, in each of those columns, it has one of the values.
  std::vector<std::string> where;
  /// The columns that the job will look for. They decide among sheets, and among rows that could be the
  /// header.
  std::vector<std::string> columns;
};

/// The column that a condition of TableOptions::where names. Throws InputError if it is not COL=VALUE.
[[nodiscard]] std::string column_of_condition(const std::string& condition);

/// The rows that meet the conditions, with values compared as keys are. Throws InputError for an unknown
/// column, a value that no row has, or if no row is left.
[[nodiscard]] std::vector<Index> rows_where(const Table& table, std::span<const std::string> conditions);

/// Applies `missing` and `where` to a table as its file has it, and leaves out the rows that are no data:
/// units, footnotes, totals and statistics. Throws InputError.
void select_data(Table& table, const TableOptions& options, Warnings& warnings);

}  // namespace lamina
