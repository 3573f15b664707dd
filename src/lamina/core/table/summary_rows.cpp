#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <unordered_map>

#include "lamina/core/table/extra_rows.hpp"
#include "lamina/core/table/text.hpp"

namespace lamina {
namespace {

/// Those after `deviation` may equal a datum.
enum class Statistic { sum, mean, deviation, least, greatest, median, count };

std::optional<Statistic> statistic_named(std::string_view text) {
  static const auto known = [] {
    constexpr std::array<std::string_view, 7> words{
        "total|totals|subtotal|sum|all|overall|gesamt|insgesamt|summe|zusammen|totaal|totale|totalt|ensemble"
        "|somme|suma|razem|ogółem|celkem|итого|всего|合計|合计|总计|総数|합계",
        "mean|average|avg|mittelwert|moyenne|media|promedio",
        "sd|std|stdev|stddev|std dev|std. dev|s.d|standard deviation",
        "min|minimum",
        "max|maximum",
        "median",
        "count"};
    std::unordered_map<std::string, Statistic> map;
    for (std::size_t k = 0; k < words.size(); ++k) {
      for (std::string& word : split_at(words[k], '|'))
        map.emplace(std::move(word), static_cast<Statistic>(k));
    }
    return map;
  }();
  if (text.empty() || text.size() > 40 || (text.front() >= '+' && text.front() <= '9')) return std::nullopt;
  if (text.ends_with(':') || text.ends_with('.')) text.remove_suffix(1);
  const std::string name = fold_case(text);
  if (const auto found = known.find(name); found != known.end()) return found->second;
  if (name.starts_with("total ") || name.starts_with("all ") || name.ends_with(" total"))
    return Statistic::sum;
  return std::nullopt;
}

/// A row with the name of a statistic, and what its numbers say to that.
struct NamedRow {
  Index row = 0;
  std::string_view name;
  Statistic statistic = Statistic::sum;
  /// A full row named just Total is more likely one of the categories of a column, such as sex.
  bool may_be_subtotal = false;
  bool at_edge = false;
  /// The columns that bear the name out, less those that belie it.
  Index support = 0;
};

/// The columns that tell rows apart. One that reads Total throughout names a category.
std::vector<Index> varying_columns(const Table& table) {
  std::vector<Index> columns;
  for (Index column = 0; column < table.columns(); ++column) {
    Index row = 1;
    while (row < table.rows() && table.text(row, column) == table.text(0, column)) ++row;
    if (row < table.rows()) columns.push_back(column);
  }
  return columns;
}

/// Totals may stand anywhere, and the other statistics at the end.
std::vector<NamedRow> named_rows(const Table& table) {
  std::vector<NamedRow> named;
  const std::vector<Index> columns = varying_columns(table);
  bool at_end = true;
  for (Index row = table.rows() - 1; row >= 0; --row) {
    NamedRow found{.row = row, .at_edge = at_end || row == 0};
    for (const Index column : columns) {
      const std::string_view text = table.text(row, column);
      if (text.empty() && row > 0 && !table.text(row - 1, column).empty()) found.may_be_subtotal = true;
      const std::optional<Statistic> statistic = found.name.empty() ? statistic_named(text) : std::nullopt;
      if (!statistic || (!at_end && statistic != Statistic::sum)) continue;
      found.name = text;
      found.statistic = *statistic;
      if (text.size() > 6 && fold_case(text).ends_with("total")) found.may_be_subtotal = true;
    }
    at_end = at_end && !found.name.empty();
    if (!found.name.empty()) named.push_back(found);
  }
  std::ranges::reverse(named);
  return named;
}

/// The numbers of a column in the rows without such a name.
class ColumnSummary {
 public:
  ColumnSummary(const std::vector<double>& numbers, std::span<const NamedRow> named) {
    auto next = named.begin();
    double block = 0;
    for (Index row = 0; row < std::ssize(numbers); ++row) {
      const bool known = !std::isnan(numbers[row]);
      if (known) whole_ += numbers[row];
      if (next != named.end() && next->row == row) {
        blocks_.push_back(block);
        block = 0;
        ++next;
      } else if (known) {
        block += numbers[row];
        sorted_.push_back(numbers[row]);
        nonzero_ += numbers[row] != 0 ? 1 : 0;
      } else {
        ++gaps_;
      }
    }
    std::ranges::sort(sorted_);
    sum_ = std::accumulate(sorted_.begin(), sorted_.end(), 0.0);
    for (const double value : sorted_) squares_ += (value - sum_ / size()) * (value - sum_ / size());
  }

  [[nodiscard]] bool varies() const { return !sorted_.empty() && sorted_.front() != sorted_.back(); }

  /// Whether `value`, in the k-th named row, sums all the others, or those since the named row before.
  [[nodiscard]] bool is_total(double value, const NamedRow& named, std::size_t k) const {
    const auto is = [&](double sum) { return std::abs(value - sum) <= 2e-3 * std::abs(sum); };
    if (nonzero_ < 2 || value == 0) return false;
    // A total includes the cells that are suppressed.
    const bool hides = named.at_edge && gaps_ > 0 && gaps_ < nonzero_ && value > sum_ && value < 2 * sum_;
    return is(sum_) || is(whole_ - value) || hides ||
           (named.may_be_subtotal && blocks_.size() > 1 && is(blocks_[k]));
  }

  /// How far `value` is from the statistic. The column must vary.
  [[nodiscard]] double miss(double value, Statistic statistic) const {
    const auto from = [&](double expected) { return std::abs(value - expected); };
    switch (statistic) {
      case Statistic::sum:
        return from(sum_);
      case Statistic::mean:
        return from(sum_ / size());
      case Statistic::deviation:
        return std::min(from(std::sqrt(squares_ / (size() - 1))), from(std::sqrt(squares_ / size())));
      case Statistic::least:
        return from(sorted_.front());
      case Statistic::greatest:
        return from(sorted_.back());
      case Statistic::median:
        return from(std::midpoint(sorted_[(sorted_.size() - 1) / 2], sorted_[sorted_.size() / 2]));
      case Statistic::count:
        break;
    }
    return from(size());
  }

 private:
  [[nodiscard]] double size() const { return static_cast<double>(sorted_.size()); }

  std::vector<double> sorted_;
  std::vector<double> blocks_;
  double sum_ = 0;
  /// With the named rows.
  double whole_ = 0;
  double squares_ = 0;
  Index nonzero_ = 0;
  Index gaps_ = 0;
};

/// What the rounding of a statistic, and of its data, may amount to: a unit in its last decimal.
double rounding_of(std::string_view text, double value) {
  const std::size_t mark = text.find_last_of(".,");
  if (mark == std::string_view::npos) return 0.5;
  const std::size_t end = std::min(text.find_first_not_of("0123456789", mark + 1), text.size());
  return std::pow(10.0, -static_cast<double>(end - mark - 1)) + 1e-4 * std::abs(value);
}

void compare_with_column(const Table& table, Index column, std::span<NamedRow> named) {
  const std::vector<double> numbers = table.likely_numbers(column);
  const ColumnSummary summary(numbers, named);
  for (std::size_t k = 0; k < named.size(); ++k) {
    NamedRow& row = named[k];
    const double value = numbers[row.row];
    if (std::isnan(value)) continue;
    // Rates and codes stand beside totals, so one column that adds up is enough.
    if (row.statistic == Statistic::sum) {
      if (summary.is_total(value, row, k)) ++row.support;
    } else if (summary.varies()) {
      if (summary.miss(value, row.statistic) <= rounding_of(table.text(row.row, column), value)) {
        ++row.support;
      } else if (column > 0) {  // the first may number the rows
        --row.support;
      }
    }
  }
}

/// A block such as Mean, SD, Min and Max no longer adds up once rows have been deleted above it.
void warn_of_stale_statistics(const Table& table, std::span<const NamedRow> named, Warnings& warnings) {
  std::vector<Index> rows;
  for (const NamedRow& row : named) {
    if (row.support <= 0 && row.statistic != Statistic::sum) rows.push_back(row.row);
  }
  const auto is_deviation = [](const NamedRow& row) { return row.statistic == Statistic::deviation; };
  if (rows.empty() || named.size() < 2 || (named.size() < 4 && std::ranges::none_of(named, is_deviation)))
    return;
  warnings.push_back(
      fmt::format("{}: kept {} named like statistics, though not those of the other rows; remove any that "
                  "are no data: {}",
                  table.source(), count_of(std::ssize(rows), "row"), table.list_places(rows)));
}

}  // namespace

void drop_summary_rows(Table& table, Warnings& warnings) {
  std::vector<NamedRow> named = named_rows(table);
  if (named.empty() || std::ssize(named) == table.rows()) return;
  for (Index column = 0; column < table.columns(); ++column) compare_with_column(table, column, named);
  warn_of_stale_statistics(table, named, warnings);
  std::erase_if(named, [](const NamedRow& row) { return row.support <= 0; });
  // A lone Max that ties with another row may be chance.
  if (named.empty() || (named.size() == 1 && named[0].statistic > Statistic::deviation)) return;

  std::vector<std::string> places;
  std::vector<Index> kept;
  for (Index row = 0; row < table.rows(); ++row) {
    if (places.size() < named.size() && named[places.size()].row == row) {
      places.push_back(fmt::format("{} ({})", table.place(row), in_quotes(named[places.size()].name)));
    } else {
      kept.push_back(row);
    }
  }
  if (named.size() == 1 && named[0].statistic == Statistic::sum) {
    warnings.push_back(
        fmt::format("{}, {}: this row is the sum of the others, so {} is left out as a row of totals",
                    table.source(), table.place(named[0].row), in_quotes(named[0].name)));
  } else {
    warnings.push_back(fmt::format("{}: left out {} with totals or statistics of the others: {}",
                                   table.source(), count_of(std::ssize(named), "summary row"),
                                   list_names(places)));
  }
  table.keep_rows(kept);
}

}  // namespace lamina
