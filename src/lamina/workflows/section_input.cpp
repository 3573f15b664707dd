#include "lamina/workflows/section_input.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <iterator>
#include <numbers>
#include <numeric>

#include "lamina/core/error.hpp"
#include "lamina/core/table/table.hpp"
#include "lamina/core/table/text.hpp"
#include "lamina/stereology/section_checks.hpp"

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
  [[nodiscard]] std::span<const double> values() const { return values_; }
  [[nodiscard]] const std::string& name() const { return table_.names()[column_]; }
  [[nodiscard]] std::string cell(Index row) const {
    return fmt::format("{}, {}, column {}", table_.source(), table_.place(row), in_quotes(name()));
  }

  [[nodiscard]] bool named_like(std::initializer_list<std::string_view> words) const {
    const std::string folded = fold_case(name());
    return std::ranges::any_of(words, [&](auto word) { return folded.find(word) != std::string::npos; });
  }

  /// The upper edges of equal bins, of which these are the lower ones.
  [[nodiscard]] SectionColumn ends_of_equal_bins(Warnings& warnings) const {
    if (named_like({"mid", "centre", "center", "upper"})) {
      warnings.push_back(fmt::format(
          "{}: {} is taken as the bins' lower edges, though its name says otherwise; give `column` those",
          table_.source(), in_quotes(name())));
    }
    std::vector<Index> rows;
    for (Index row = 0; row < table_.rows(); ++row) {
      if (!std::isnan(values_[row])) rows.push_back(row);
    }
    if (rows.size() < 2)
      throw InputError(
          fmt::format("{}: the bins' width takes two rows to tell; give `upper`", table_.source()));
    std::ranges::stable_sort(rows, {}, [&](Index row) { return values_[row]; });
    const double width = values_[rows[1]] - values_[rows[0]];
    SectionColumn ends = *this;
    for (std::size_t i = 1; i < rows.size(); ++i) {
      const double step = values_[rows[i]] - values_[rows[i - 1]];
      // Printed edges are rounded.
      if (!(std::abs(step - width) < 0.15 * width)) {
        throw InputError(fmt::format(
            "{}: the bin starts {:.6g} after that on {}, so the bins are not of one width; give each bin one "
            "row, even if it is empty, or name the column of upper edges with `upper`",
            cell(rows[i]), step, table_.place(rows[i - 1])));
      }
      ends.values_[rows[i - 1]] = values_[rows[i]];
    }
    ends.values_[rows.back()] +=
        (values_[rows.back()] - values_[rows.front()]) / static_cast<double>(rows.size() - 1);
    return ends;
  }

  /// Warns of the `rows` that lie far beyond the radius `rest`, and says whether to leave them out.
  [[nodiscard]] bool drops_giants(std::span<const Index> rows, double rest, const SectionRequest& request,
                                  Warnings& warnings) const {
    if (rows.empty()) return false;
    warnings.push_back(
        fmt::format("{}: {} {} with a size in {} far beyond the others, whose radii end at {:.4g}: {}; {}",
                    table_.source(), request.largest ? "kept" : "left out", count_of(std::ssize(rows), "row"),
                    in_quotes(name()), rest, table_.list_places(rows),
                    request.largest ? "such a range blurs the estimate"
                                    : "correct any mistake, or give `largest` to keep all"));
    return !request.largest;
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

/// `widest` is the row of the largest size.
void warn_of_heaps(const Table& table, const SectionHistogram& histogram, Index widest, Warnings& warnings) {
  if (const std::optional<double> end = end_of_crowd(histogram)) {
    warnings.push_back(fmt::format(
        "{}: 90% of the sections have radii below {:.4g}, too small a part of the range to resolve; correct "
        "the largest sizes, starting with {}, or give `smallest` if the small ones are specks of noise",
        table.source(), *end, table.place(widest)));
    return;
  }
  const std::optional<SpeckHeap> heap = find_specks(histogram);
  if (!heap) return;
  warnings.push_back(
      fmt::format("{}: {:.3g}% of the sections lie in a heap at the smallest sizes, which cuts through the "
                  "larger spheres do not explain, and each counts for many tiny spheres; if they are specks "
                  "of noise, give `smallest {:.4g}`",
                  table.source(), 100 * heap->share, heap->end));
}

void warn_of_rounding(const Table& table, const SectionColumn& sizes, const SectionRequest& request,
                      std::span<const double> edges, Warnings& warnings) {
  const std::optional<std::pair<double, double>> step = step_at_median(sizes.values());
  if (!step) return;
  const double low = radius_of(step->first, request.measure);
  const double high = radius_of(step->second, request.measure);
  const bool coarse = high > 1.15 * low;
  // Two edges within a step enclose a bin that no rounded size can fall in.
  if (!coarse && std::ranges::count_if(edges, [&](double edge) { return edge > low && edge < high; }) < 2)
    return;
  warnings.push_back(fmt::format(
      "{}: {} is rounded to a step of {:.6g}, which is too coarse for {}", table.source(),
      in_quotes(sizes.name()), step->second - step->first,
      coarse ? "these sizes, so small spheres are poorly resolved; save the sizes with more digits"
             : "these bins, so some are empty by rounding alone; give fewer `bins`"));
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
  const double rest = end_before_giants(radii);
  std::vector<Index> giants;
  std::optional<Index> widest;
  for (Index row = 0; row < table.rows(); ++row) {
    if (exceeds(radius_of(sizes[row], request.measure), rest)) {
      giants.push_back(row);
    } else if (sizes[row] > (widest ? sizes[*widest] : 0)) {
      widest = row;
    }
  }
  if (sizes.drops_giants(giants, rest, request, warnings))
    input.dropped += static_cast<Index>(std::erase_if(radii, [&](double radius) { return radius > rest; }));
  require_largest_near(table, request, std::ranges::max(radii));
  input.histogram = concerning(fmt::format("{}, column {}", table.source(), in_quotes(input.column)), [&] {
    return bin_sections(radii, {.probe = probe_of(request.measure),
                                .method = request.method,
                                .smallest = request.smallest ? std::optional(*request.smallest + 0.0)
                                                             : std::nullopt,  // never -0
                                .largest = request.largest,
                                .bins = request.bins,
                                .from_areas = request.measure == SectionMeasure::area});
  });
  input.sections = std::reduce(input.histogram.counts.begin(), input.histogram.counts.end());
  input.undetectable = static_cast<double>(radii.size()) - input.sections;
  const std::vector<double>& edges = input.histogram.edges;
  warn_of_rounding(table, sizes, request, edges, warnings);
  // A method's own bins may be too wide to show a heap.
  constexpr int fine_bins = 400;
  SectionHistogram fine;
  for (int i = 0; i <= fine_bins; ++i)
    fine.edges.push_back(std::lerp(edges.front(), edges.back(), static_cast<double>(i) / fine_bins));
  fine.counts = count_sections(radii, fine.edges);
  // Giants that are kept have their warning.
  if (giants.empty() || !request.largest) warn_of_heaps(table, fine, widest.value(), warnings);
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

/// Whether the counts are percentages, shares or densities. Other fractions may be weighted counts.
bool holds_shares(std::span<const Index> rows, const SectionColumn& lower, const SectionColumn& upper,
                  const SectionColumn& counts) {
  double total = 0;
  double integral = 0;
  bool whole = true;
  for (const Index row : rows) {
    total += counts[row];
    integral += counts[row] * (upper[row] - lower[row]);
    whole = whole && counts[row] == std::floor(counts[row]);
  }
  return counts.named_like({"%", "percent", "pct"}) ||
         (!whole && (total < 5 || std::abs(total - 100) <= 2 || std::abs(integral - 1) <= 0.02));
}

SectionInput read_histogram(const Table& table, const SectionRequest& request, Warnings& warnings) {
  const SectionColumn lower(table, request.column, "edge", warnings);
  const SectionColumn upper = request.upper.empty() ? lower.ends_of_equal_bins(warnings)
                                                    : SectionColumn(table, request.upper, "edge", warnings);
  const SectionColumn counts(table, request.counts, "count", warnings);
  lower.warn_of_missing(warnings);
  if (!request.upper.empty()) upper.warn_of_missing(warnings);
  counts.warn_of_missing(warnings);
  std::vector<Index> rows = rows_of_bins(table, lower, upper, counts);

  SectionInput input{.column = lower.name(),
                     .dropped = table.rows() - std::ssize(rows),
                     .shares = holds_shares(rows, lower, upper, counts)};
  std::vector<SizeClass> classes;
  classes.reserve(rows.size());
  for (const Index row : rows)
    classes.push_back(
        {radius_of(lower[row], request.measure), radius_of(upper[row], request.measure), counts[row]});
  const double rest = end_before_giants(classes);
  const auto beyond = [&](Index row) { return radius_of(upper[row], request.measure) > rest; };
  std::vector<Index> giants;
  std::ranges::copy_if(rows, std::back_inserter(giants),
                       [&](Index row) { return beyond(row) && counts[row] > 0; });
  if (lower.drops_giants(giants, rest, request, warnings)) {
    input.dropped += std::ssize(giants);
    std::erase_if(rows, beyond);
  }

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
  if (input.shares) {
    warnings.push_back(fmt::format(
        "{}: {} holds shares, not counts, so the number of sections is unknown and there are no bands and no "
        "number per volume; give the counts for those",
        table.source(), in_quotes(counts.name())));
  }
  while (rows.size() > 1 && counts[rows.back()] == 0) rows.pop_back();
  if (giants.empty() || !request.largest)
    warn_of_heaps(table, input.shares ? as_nominal_counts(input.histogram) : input.histogram, rows.back(),
                  warnings);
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
