#include "lamina/core/table/extra_rows.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <set>

#include "lamina/core/table/marks.hpp"
#include "lamina/core/table/text.hpp"

namespace lamina {
namespace {

std::vector<Index> row_range(Index first, Index end) {
  std::vector<Index> rows(end - first);
  std::iota(rows.begin(), rows.end(), first);
  return rows;
}

bool has_digit(std::string_view text) {
  return text.find_first_of("0123456789") != std::string_view::npos;
}

bool holds_number(std::string_view text) {
  return read_marked_number(text).number.any();
}

bool reads_as_unit(std::string_view text) {
  return !has_digit(text.substr(0, 1)) &&
         (text.find_first_of("([/%") != std::string_view::npos || text.starts_with("°"));
}

/// Whether `test` holds for most of the first cells with content below `row`.
bool mostly_below(const Table& table, Index row, Index column, bool (*test)(std::string_view)) {
  Index balance = 0;
  for (Index below = row + 1; below < std::min(table.rows(), row + 21); ++below) {
    const std::string_view text = table.text(below, column);
    if (!is_missing_mark(text)) balance += test(text) ? 1 : -1;
  }
  return balance > 0;
}

/// One word among numbers may as well be a slip in a row of data, which must be refused. So there have to be
/// two, or a unit's signs, or else the row's other cells must be unlike those below them.
bool is_unit_row(const Table& table, Index row) {
  std::set<std::string_view> units;
  bool like_data = false;
  bool unlike_data = false;
  bool bracketed_mark = false;
  for (Index column = 0; column < table.columns(); ++column) {
    const std::string_view text = table.text(row, column);
    if (column > 0 && text == "1") {  // the unit of a ratio, in netCDF's conventions
      like_data = true;
      continue;
    }
    if (holds_number(text)) return false;
    if (table.is_declared_missing(row, column)) continue;
    if (is_missing_mark(text)) {
      bracketed_mark = bracketed_mark || text.find_first_of("([") == 0;  // (m) looks like (X)
      continue;
    }
    if (mostly_below(table, row, column, holds_number)) {
      if (text.find_first_of("0123456789+-.") != 0 && !fold_case(text).starts_with("inf")) units.insert(text);
      unlike_data = unlike_data || reads_as_unit(text);
    } else {
      (!has_digit(text) && mostly_below(table, row, column, has_digit) ? unlike_data : like_data) = true;
    }
  }
  if (units.empty()) return bracketed_mark && !like_data;
  return units.size() > 1 || unlike_data || !like_data;
}

bool fills_only_first_column(const Table& table, Index row) {
  for (Index column = 1; column < table.columns(); ++column) {
    if (!table.text(row, column).empty()) return false;
  }
  return !holds_number(table.text(row, 0));
}

/// As opposed to the name of a place whose numbers are missing.
bool reads_as_remark(std::string_view text) {
  return text.find_first_of("-*#_=(") == 0 || text.find(": ") != std::string_view::npos ||
         text.ends_with(':') || std::ranges::count(text, ' ') >= 5;
}

}  // namespace

void drop_unit_rows(Table& table, Warnings& warnings) {
  constexpr Index most = 3;
  Index first = 0;
  while (first < std::min(most, table.rows() - 1) && is_unit_row(table, first)) ++first;
  if (first == 0) return;
  warnings.push_back(fmt::format("{}: skipped {} of units or labels below the header: {}", table.source(),
                                 count_of(first, "row"), table.list_places(row_range(0, first))));
  table.keep_rows(row_range(first, table.rows()));
}

void drop_footnotes(Table& table, Warnings& warnings) {
  if (table.columns() < 2) return;
  Index first = table.rows();
  for (Index row = first - 1; row > 0 && fills_only_first_column(table, row); --row) {
    if (reads_as_remark(table.text(row, 0))) first = row;
  }
  if (first == table.rows()) return;
  warnings.push_back(fmt::format("{}: skipped {} of notes at the end, from {}", table.source(),
                                 count_of(table.rows() - first, "row"), table.place(first)));
  table.keep_rows(row_range(0, first));
}

}  // namespace lamina
