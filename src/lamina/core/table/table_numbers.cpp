#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numeric>
#include <set>

#include "lamina/core/error.hpp"
#include "lamina/core/table/marks.hpp"
#include "lamina/core/table/table.hpp"
#include "lamina/core/table/text.hpp"

namespace lamina {
namespace {

/// The first rows whose cells can be read with only one decimal mark, or differently with each.
struct MarkEvidence {
  std::optional<Index> point;
  std::optional<Index> comma;
  std::optional<Index> ambiguous;

  void add(const NumberReadings& readings, Index row) {
    if (!point && readings.point && !readings.comma) point = row;
    if (!comma && readings.comma && !readings.point) comma = row;
    if (!ambiguous && readings.ambiguous()) ambiguous = row;
  }
};

MarkedNumber read_marked_cell(const Table& table, Index row, Index column) {
  if (table.is_declared_missing(row, column)) return {};
  const std::string_view text = trim(table.text(row, column));
  if (!table.is_marked_number(row, column)) return read_marked_number(text);
  const auto value = read_plain_number(text);
  return {.number = {value, value}};
}

NumberReadings read_cell(const Table& table, Index row, Index column) {
  return read_marked_cell(table, row, column).number;
}

std::string describe_cell(const Table& table, Index row, Index column) {
  return fmt::format("{}, {}, column {}: {}", table.source(), table.place(row),
                     in_quotes(table.names()[column]), in_quotes(table.text(row, column)));
}

MarkEvidence evidence_in_table(const Table& table) {
  constexpr Index sampled_rows = 10'000;
  MarkEvidence evidence;
  for (Index row = 0; row < std::min(table.rows(), sampled_rows); ++row) {
    for (Index column = 0; column < table.columns(); ++column)
      evidence.add(read_cell(table, row, column), row);
  }
  return evidence;
}

/// Whether the decimal mark is a comma, in a column whose own cells, such as 1,234 in `row`, leave it open.
bool infer_decimal_comma(const Table& table, Index row, Index column, Warnings& warnings) {
  const bool has_comma = table.text(row, column).find(',') != std::string_view::npos;
  const bool semicolons = table.origin() == TableOrigin::semicolon_text;
  const bool commas = table.origin() == TableOrigin::comma_text;
  const MarkEvidence elsewhere = evidence_in_table(table);
  const bool shown_elsewhere = elsewhere.point.has_value() != elsewhere.comma.has_value();
  const bool has_custom = commas || has_comma == semicolons;
  const NumberReadings readings = read_cell(table, row, column);
  if (!shown_elsewhere && !has_custom) {
    throw InputError(
        fmt::format("{} may mean {} or {}; save the column without thousands separators, or with other than "
                    "three decimals",
                    describe_cell(table, row, column), *readings.point, *readings.comma));
  }
  const bool comma = shown_elsewhere ? elsewhere.comma.has_value() : semicolons;
  const bool plainly_decimal = comma == has_comma && (shown_elsewhere || commas);
  if (!plainly_decimal) {
    warnings.push_back(fmt::format(
        "{} is read as {}, not {}, and the column likewise; if that is wrong, save it with decimal points "
        "and no thousands separators",
        describe_cell(table, row, column), comma ? *readings.comma : *readings.point,
        comma ? *readings.point : *readings.comma));
  }
  return comma;
}

bool has_decimal_comma(const Table& table, Index column, const MarkEvidence& evidence, Warnings& warnings) {
  if (evidence.point && evidence.comma) {
    throw InputError(fmt::format("{} and {} on {} use different decimal marks; use one throughout the column",
                                 describe_cell(table, *evidence.comma, column),
                                 in_quotes(table.text(*evidence.point, column)),
                                 table.place(*evidence.point)));
  }
  if (evidence.point || evidence.comma || !evidence.ambiguous) return evidence.comma.has_value();
  return infer_decimal_comma(table, *evidence.ambiguous, column, warnings);
}

/// The limits of the types of integers and floats, and runs of one digit: -99, -888888888, 9999, -999.9.
bool is_nodata_code(double value) {
  const double size = std::abs(value);
  if (size >= 1e30) return true;
  if (value > -77 && value < 999) return false;
  static constexpr std::array limits{32767.0, 32768.0, 65535.0, 2147483647.0, 2147483648.0, 4294967295.0};
  if (std::ranges::find(limits, size) != limits.end()) return true;
  if (size >= 1e15) return false;
  const auto is_run = [](double whole, std::int64_t digit) {
    auto rest = static_cast<std::int64_t>(whole);
    while (rest > 0 && rest % 10 == digit) rest /= 10;
    return rest == 0;
  };
  const double whole = std::floor(size);
  if (whole != size) {
    const double fraction = size - whole;
    return (std::abs(fraction - 0.9) < 1e-4 || std::abs(fraction - 0.99) < 1e-4) && is_run(whole, 9);
  }
  const std::int64_t digit = static_cast<std::int64_t>(whole) % 10;
  return is_run(whole, digit) && (digit == 9 || size > 1e5 || (value < 0 && digit >= 7));
}

void warn_of_nodata(const Table& table, Index column, std::span<const Index> rows,
                    std::span<const double> values, Warnings& warnings) {
  double low = std::numeric_limits<double>::infinity();
  double high = -low;
  for (const double value : values) {
    if (std::isnan(value) || is_nodata_code(value)) continue;
    low = std::min(low, value);
    high = std::max(high, value);
  }
  if (low > high) return;
  std::vector<Index> suspects;
  std::set<double> codes;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double value = values[i];
    if (!(value < 0 ? value < 3 * low : value > 5 * high) || !is_nodata_code(value)) continue;
    suspects.push_back(rows[i]);
    if (codes.size() < 5) codes.insert(value);
  }
  if (suspects.empty()) return;
  std::string list;
  for (const double code : codes) list += fmt::format("{}{}", list.empty() ? "" : ",", code);
  warnings.push_back(fmt::format(
      "{} is far from the other values and likely a nodata code ({} in all: {}); it is used as a number, so "
      "give `missing {}` if it is not one",
      describe_cell(table, suspects.front(), column), count_of(std::ssize(suspects), "row"),
      table.list_places(suspects), list));
}

/// A row of totals that has no name to say so. A series that doubles also ends in the sum of the rest.
void warn_of_last_sum(const Table& table, std::span<const Index> rows, std::span<const double> values,
                      Warnings& warnings) {
  if (values.size() <= 4 || table.origin() == TableOrigin::layer) return;
  double sum = 0;
  double largest = 0;
  for (const double value : values.first(values.size() - 1)) {
    if (std::isnan(value)) continue;
    sum += value;
    largest = std::max(largest, std::abs(value));
  }
  if (!(std::abs(values.back() - sum) < 1e-3 * std::abs(sum) && std::abs(values.back()) > 2.01 * largest))
    return;
  std::string warning =
      fmt::format("{}, {}: this row is the sum of the others; if it holds totals, remove it", table.source(),
                  table.place(rows.back()));
  if (std::ranges::find(warnings, warning) == warnings.end()) warnings.push_back(std::move(warning));
}

/// The rows of a column whose cells hold more than a number, or a mark in its place.
struct MarkedRows {
  std::vector<Index> missing;
  std::vector<Index> capped;
  std::vector<Index> flagged;
  /// Those whose sign is not that of the first number. Zero is the same in any unit.
  std::vector<Index> other_sign;
  std::optional<std::string_view> sign;

  void add(const MarkedNumber& cell, Index row) {
    if (cell.capped) capped.push_back(row);
    if (cell.flagged) flagged.push_back(row);
    if (cell.number.point == 0.0) return;
    if (!sign) sign = cell.sign;
    if (cell.sign != *sign) other_sign.push_back(row);
  }

  void warn(const Table& table, Index column, Warnings& warnings) const {
    const auto say = [&](const std::vector<Index>& rows, std::string_view what) {
      if (rows.empty()) return;
      warnings.push_back(fmt::format("{} {} ({} in all)", describe_cell(table, rows.front(), column), what,
                                     count_of(std::ssize(rows), "row")));
    };
    say(missing, "is taken as the mark of a missing or suppressed value");
    say(capped, "is taken as a capped value and used as its number, though the true one lies beyond");
    say(flagged, "is used as its number, without the flag");
    say(other_sign, "differs from the first number in its percent or currency sign, and is not converted");
  }
};

}  // namespace

std::vector<double> Table::numbers(Index column, Warnings& warnings) const {
  std::vector<Index> all(rows());
  std::iota(all.begin(), all.end(), 0);
  return numbers(column, all, warnings);
}

std::vector<double> Table::numbers(Index column, std::span<const Index> chosen, Warnings& warnings) const {
  std::vector<double> values;
  values.reserve(chosen.size());
  MarkEvidence evidence;
  MarkedRows marked;
  for (const Index row : chosen) {
    const MarkedNumber cell = read_marked_cell(*this, row, column);
    if (cell.number.any()) {
      marked.add(cell, row);
    } else if (!is_missing(trim(text(row, column))) && !is_declared_missing(row, column)) {
      if (!is_missing_mark(trim(text(row, column)))) {
        throw InputError(fmt::format(
            "{} is not a finite number; correct it, or give it to `missing` if it stands for none",
            describe_cell(*this, row, column)));
      }
      marked.missing.push_back(row);
    }
    evidence.add(cell.number, row);
    values.push_back(cell.number.point.value_or(cell.number.comma.value_or(std::nan(""))));
  }
  if (has_decimal_comma(*this, column, evidence, warnings) && evidence.ambiguous) {
    for (std::size_t i = 0; i < chosen.size(); ++i) {
      values[i] = read_cell(*this, chosen[i], column).comma.value_or(values[i]);
    }
  }
  // A declared number may be written in the column's own way, such as -99,0.
  for (const std::string& mark : missing) {
    if (const auto code = read_plain_number(trim(mark))) std::ranges::replace(values, *code, std::nan(""));
  }
  marked.warn(*this, column, warnings);
  warn_of_nodata(*this, column, chosen, values, warnings);
  warn_of_last_sum(*this, chosen, values, warnings);
  return values;
}

std::vector<double> Table::likely_numbers(Index column) const {
  std::vector<NumberReadings> cells(rows());
  MarkEvidence evidence;
  for (Index row = 0; row < rows(); ++row) evidence.add(cells[row] = read_cell(*this, row, column), row);
  const bool comma = !evidence.point && (evidence.comma || origin_ == TableOrigin::semicolon_text);
  std::vector<double> values(cells.size());
  std::ranges::transform(cells, values.begin(), [&](const NumberReadings& cell) {
    return (comma ? cell.comma : cell.point).value_or(std::nan(""));
  });
  return values;
}

}  // namespace lamina
