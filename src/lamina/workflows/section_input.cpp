#include "lamina/workflows/section_input.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "lamina/core/error.hpp"
#include "lamina/core/table/table.hpp"

namespace lamina {
namespace {

/// Radii that differ by less than this share are the same but for rounding.
constexpr double radius_rounding = 1e-9;

double radius_of(double size, SectionMeasure measure) {
  if (measure == SectionMeasure::area) return std::sqrt(size / std::numbers::pi);
  return measure == SectionMeasure::radius ? size : size / 2;
}

bool exceeds(double radius, double bound) {
  return radius > bound * (1 + radius_rounding);
}

/// A column of numbers that are missing or not negative.
class SectionColumn {
 public:
  SectionColumn(const Table& table, const std::string& name, std::string_view noun, Warnings& warnings)
      : table_(table), column_(table.column(name)), values_(table.numbers(column_, warnings)) {
    const auto negative = std::ranges::find_if(values_, [](double value) { return value < 0; });
    if (negative == values_.end()) return;
    throw InputError(fmt::format("{}: the {} {} is negative; correct it, or empty the cell if it is missing",
                                 cell(negative - values_.begin()), noun, *negative));
  }

  [[nodiscard]] double operator[](Index row) const { return values_[row]; }
  [[nodiscard]] const std::string& name() const { return table_.names()[column_]; }
  [[nodiscard]] std::string cell(Index row) const {
    return fmt::format("{}, {}, column {}", table_.source(), table_.place(row), in_quotes(name()));
  }

  /// Warns of the rows whose value is `unusable`, and returns their number.
  Index warn_of(bool (*unusable)(double), std::string_view reason, Warnings& warnings) const {
    constexpr Index shown = 5;
    Index count = 0;
    std::vector<std::string> places;
    for (Index row = 0; row < table_.rows(); ++row) {
      if (unusable(values_[row]) && ++count <= shown) places.push_back(table_.place(row));
    }
    if (count == 0) return 0;
    warnings.push_back(fmt::format("{}: left out {} with {} in {}: {}{}", table_.source(),
                                   count_of(count, "row"), reason, in_quotes(name()), list_names(places),
                                   count > shown ? fmt::format(" and {} more", count - shown) : ""));
    return count;
  }
  Index warn_of_missing(Warnings& warnings) const {
    return warn_of([](double value) { return std::isnan(value); }, "no value", warnings);
  }

  [[noreturn]] void refuse_as_too_large(Index row, const SectionRequest& request) const {
    throw InputError(fmt::format(
        "{}: {} means a sphere radius of at least {:.6g}, which `largest` {} rules out; raise `largest`, "
        "which is a radius whatever the measure, or correct the row",
        cell(row), values_[row], radius_of(values_[row], request.measure), request.largest.value_or(0)));
  }

 private:
  const Table& table_;
  Index column_;
  std::vector<double> values_;
};

/// The estimate's pieces spread over the whole range, so too few would be left for the data.
void require_largest_near(const Table& table, const SectionRequest& request, double widest) {
  if (!request.largest || *request.largest <= 5 * widest) return;
  throw InputError(fmt::format(
      "{}: `largest` {} is over five times the widest section's radius, {:.4g}, which blurs the estimate; "
      "check its unit, lower it, or leave it out",
      table.source(), *request.largest, widest));
}

SectionInput bin_sizes(const Table& table, const SectionRequest& request, Warnings& warnings) {
  const SectionColumn sizes(table, request.column, "size", warnings);
  SectionInput input{.column = sizes.name(), .dropped = sizes.warn_of_missing(warnings)};
  input.dropped += sizes.warn_of([](double size) { return size == 0; }, "a size of zero", warnings);

  const double largest = request.largest.value_or(INFINITY);
  std::vector<double> radii;
  radii.reserve(table.rows());
  for (Index row = 0; row < table.rows(); ++row) {
    const double radius = radius_of(sizes[row], request.measure);
    if (exceeds(radius, largest)) sizes.refuse_as_too_large(row, request);
    if (radius > 0) radii.push_back(std::min(radius, largest));
  }
  if (radii.empty()) {
    throw InputError(fmt::format("{}, column {}: every size is missing or zero; `column` takes the sizes",
                                 table.source(), in_quotes(input.column)));
  }
  require_largest_near(table, request, std::ranges::max(radii));
  input.histogram = concerning(fmt::format("{}, column {}", table.source(), in_quotes(input.column)), [&] {
    return bin_sections(radii, {.probe = probe_of(request.measure),
                                .method = request.method,
                                .smallest = request.smallest ? std::optional(*request.smallest + 0.0)
                                                             : std::nullopt,  // never -0
                                .largest = request.largest,
                                .bins = request.bins});
  });
  input.sections = std::reduce(input.histogram.counts.begin(), input.histogram.counts.end());
  input.undetectable = static_cast<double>(radii.size()) - input.sections;
  return input;
}

/// The rows that have all three numbers, in ascending order. Refuses bins that do not join.
std::vector<Index> rows_of_bins(const Table& table, const SectionColumn& lower, const SectionColumn& upper,
                                const SectionColumn& counts) {
  std::vector<Index> rows;
  for (Index row = 0; row < table.rows(); ++row) {
    if (std::isnan(lower[row] + upper[row] + counts[row])) continue;
    if (upper[row] <= lower[row]) {
      throw InputError(
          fmt::format("{}: the upper edge {} is not above the lower edge {}; `column` takes the lower edges, "
                      "and `upper` the upper ones",
                      upper.cell(row), upper[row], lower[row]));
    }
    rows.push_back(row);
  }
  std::ranges::stable_sort(rows, {}, [&](Index row) { return lower[row]; });
  for (std::size_t i = 1; i < rows.size(); ++i) {
    const double end = upper[rows[i - 1]];
    const double start = lower[rows[i]];
    if (!exceeds(start, end) && !exceeds(end, start)) continue;
    throw InputError(fmt::format(
        "{}: the bin starts at {}, but that on {} ends at {}, so they {}", lower.cell(rows[i]), start,
        table.place(rows[i - 1]), end,
        start < end
            ? "overlap; make each bin start where the one before ends"
            : "leave a gap; make them meet, or add the bin between with its count, even if that is 0"));
  }
  return rows;
}

SectionInput read_histogram(const Table& table, const SectionRequest& request, Warnings& warnings) {
  const SectionColumn lower(table, request.column, "edge", warnings);
  const SectionColumn upper(table, request.upper, "edge", warnings);
  const SectionColumn counts(table, request.counts, "count", warnings);
  for (const SectionColumn* column : {&lower, &upper, &counts}) column->warn_of_missing(warnings);
  const std::vector<Index> rows = rows_of_bins(table, lower, upper, counts);

  SectionInput input{.column = lower.name(), .dropped = table.rows() - std::ssize(rows)};
  std::vector<double>& edges = input.histogram.edges;
  const double largest = request.largest.value_or(INFINITY);
  for (const Index row : rows) {
    const double start = radius_of(lower[row], request.measure);
    if (exceeds(request.smallest.value_or(0), start)) {
      input.undetectable += counts[row];
    } else if (exceeds(largest, start)) {
      if (edges.empty()) edges.push_back(start);
      const double end = radius_of(upper[row], request.measure);
      edges.push_back(exceeds(largest, end) ? end : largest);
      input.histogram.counts.push_back(counts[row]);
      input.sections += counts[row];
    } else if (counts[row] > 0) {
      lower.refuse_as_too_large(row, request);
    }
  }
  if (input.sections == 0) {
    throw InputError(fmt::format("{}, column {}: no section is counted{}", table.source(),
                                 in_quotes(counts.name()),
                                 input.undetectable > 0 ? " in a bin above `smallest`; lower it"
                                                        : "; `counts` takes the number in each bin"));
  }
  if (request.smallest && exceeds(edges.front(), *request.smallest)) {
    warnings.push_back(fmt::format(
        "{}: no bin starts at `smallest` {}, so the detection limit is the next edge, a radius of {:.6g}",
        table.source(), *request.smallest, edges.front()));
  }
  return input;
}

}  // namespace

SectionInput prepare_sections(const Table& table, const SectionRequest& request, Warnings& warnings) {
  SectionInput input =
      request.counts.empty() ? bin_sizes(table, request, warnings) : read_histogram(table, request, warnings);
  const auto& [edges, counts] = input.histogram;
  const auto last = std::find_if(counts.rbegin(), counts.rend(), [](double count) { return count > 0; });
  if (last != counts.rend()) require_largest_near(table, request, edges[counts.rend() - last]);
  if (input.undetectable > 0) {
    warnings.push_back(
        fmt::format("{}: left out {:.10g} of {:.10g} sections as undetectable, with a radius below {:.6g}",
                    table.source(), input.undetectable, input.undetectable + input.sections,
                    input.histogram.edges.front()));
  }
  return input;
}

}  // namespace lamina
