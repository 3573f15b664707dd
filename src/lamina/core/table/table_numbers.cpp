#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>

#include "lamina/core/error.hpp"
#include "lamina/core/table/number.hpp"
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

NumberReadings read_cell(const Table& table, Index row, Index column) {
  const std::string_view text = trim(table.text(row, column));
  if (!table.is_marked_number(row, column)) return read_number(text);
  const auto value = read_plain_number(text);
  return {value, value};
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

bool is_nodata_code(double value) {
  static constexpr std::array codes{-999.0,    -999.9,   -9999.0,  -9999.9,      -99999.0,
                                    -999999.0, -32767.0, -32768.0, -666666666.0, -2147483648.0};
  return std::abs(value) >= 1e30 ||
         (value < 0 && std::find(codes.begin(), codes.end(), value) != codes.end());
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
  const auto stands_out = [&](double value) {
    return is_nodata_code(value) && (value < 0 ? value < 3 * low : value > 1e3 * high);
  };
  const auto first = std::find_if(values.begin(), values.end(), stands_out);
  if (low > high || first == values.end()) return;
  warnings.push_back(
      fmt::format("{} is far from the other values and likely a nodata code ({} in all); it is used as a "
                  "number, so empty "
                  "such cells if they are missing",
                  describe_cell(table, rows[first - values.begin()], column),
                  count_of(std::count_if(first, values.end(), stands_out), "row")));
}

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
  for (const Index row : chosen) {
    const NumberReadings readings = read_cell(*this, row, column);
    if (!readings.any() && !is_missing(trim(text(row, column)))) {
      throw InputError(
          fmt::format("{} is not a finite number; correct it, or leave the cell empty if it is missing",
                      describe_cell(*this, row, column)));
    }
    evidence.add(readings, row);
    values.push_back(readings.point.value_or(readings.comma.value_or(std::nan(""))));
  }
  if (has_decimal_comma(*this, column, evidence, warnings) && evidence.ambiguous) {
    for (std::size_t i = 0; i < chosen.size(); ++i) {
      values[i] = read_cell(*this, chosen[i], column).comma.value_or(values[i]);
    }
  }
  warn_of_nodata(*this, column, chosen, values, warnings);
  return values;
}

}  // namespace lamina
