#include "lamina/workflows/detail/repeated_regions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <map>
#include <set>
#include <unordered_map>

#include "lamina/core/table/text.hpp"
#include "lamina/geo/region_geometry.hpp"
#include "lamina/quadrature/repeats.hpp"

namespace lamina {
namespace {

/// For each feature whose `names` and `numbers` are repeated, how many later ones repeat them.
std::map<Index, Index> alike_features(const RegionLayer& file, std::span<const Index> names,
                                      std::span<const RegionColumn* const> numbers) {
  std::unordered_map<std::string, Index> firsts;
  std::map<Index, Index> repeats;
  for (Index feature = 0; feature < file.attributes.rows(); ++feature) {
    if (file.attributes.text(feature, names.front()).empty() || file.regions[feature].parts.empty()) continue;
    std::string text;
    for (const Index column : names) text.append(file.attributes.text(feature, column)) += '\n';
    for (const RegionColumn* column : numbers) text += fmt::format("{}\n", column->numbers[feature]);
    const Index first = firsts.emplace(std::move(text), feature).first->second;
    if (first != feature) ++repeats[first];
  }
  return repeats;
}

/// Whether a column numbers the rows, as the index of a data frame does.
bool is_serial(const Table& table, Index column) {
  const std::string name = fold_case(table.names()[column]);
  if (name == "fid" || name == "objectid") return true;
  std::vector<double> numbers = table.likely_numbers(column);
  // GDAL numbers the features of KML after their layer, as in "counties.1".
  for (Index row = 0; row < table.rows() && name == "id"; ++row) {
    const std::string_view id = table.text(row, column);
    if (std::isnan(numbers[row]) && id.find('.') != std::string_view::npos)
      std::from_chars(id.data() + id.rfind('.') + 1, id.data() + id.size(), numbers[row]);
  }
  for (Index row = 1; row < table.rows(); ++row) {
    if (numbers[row] - numbers[0] != static_cast<double>(table.position(row) - table.position(0)))
      return false;
  }
  return true;
}

bool holds_fractions(const Table& table, Index column) {
  return std::ranges::any_of(table.likely_numbers(column), [](double x) { return x > std::floor(x); });
}

/// The columns in which parts of a region agree, with one that names it first; none if nothing names it.
/// That is `id`, unless places with other numbers share a name, as villages do. Otherwise it is all but the
/// features' serial numbers and their measurements, such as areas.
std::vector<Index> naming_attributes(const RegionLayer& file, const std::string& id,
                                     std::span<const RegionColumn* const> numbers) {
  const Table& attributes = file.attributes;
  if (!id.empty()) {
    std::vector<Index> named{attributes.column(id)};
    if (alike_features(file, named, {}) == alike_features(file, named, numbers)) return named;
  }
  std::vector<Index> columns;
  for (Index column = 0; column < attributes.columns(); ++column) {
    const std::string& name = attributes.names()[column];
    const bool fitted =
        std::ranges::any_of(numbers, [&](const RegionColumn* used) { return used->name == name; });
    if (!fitted && !attributes.is_marked_number(0, column) && !is_serial(attributes, column))
      columns.push_back(column);
  }
  // KML and tables hold measurements as text. One with fractions is a code only if nothing else names a
  // region.
  const auto fractional = std::ranges::stable_partition(
      columns, [&](Index column) { return !holds_fractions(attributes, column); });
  const auto naming = std::ranges::find_if(
      columns, [&](Index column) { return 2 * std::ssize(attributes.distinct(column)) > attributes.rows(); });
  if (naming == columns.end()) return {};
  std::iter_swap(columns.begin(), naming);
  if (naming < fractional.begin()) columns.erase(fractional.begin(), columns.end());
  return columns;
}

template <class Entry>
void keep_firsts(std::span<const Index> firsts, std::vector<Entry>& entries) {
  std::vector<Entry> kept;
  for (Index row = 0; row < std::ssize(entries); ++row) {
    if (firsts[row] == row) kept.push_back(std::move(entries[row]));
  }
  entries = std::move(kept);
}

void add_into_firsts(std::span<const Index> firsts, std::vector<double>& numbers) {
  for (Index row = 0; row < std::ssize(numbers); ++row) {
    if (firsts[row] != row) numbers[firsts[row]] += numbers[row];
  }
  keep_firsts(firsts, numbers);
}

}  // namespace

void unite_parts(const MapColumns& columns, RegionLayer& file) {
  std::set<Index> united;
  for (Index feature = 0; feature < std::ssize(file.regions); ++feature) {
    const Index first = columns.first_part(feature);
    if (first == feature) continue;
    std::ranges::move(file.regions[feature].parts, std::back_inserter(file.regions[first].parts));
    file.regions[feature].parts.clear();
    if (file.has_geometry[feature]) file.has_geometry[first] = true;
    united.insert(first);
  }
  const GdalGuard guard;
  for (const Index first : united) {
    Region& region = file.regions[first];
    if (!region.parts.empty() && !is_valid(region)) region = make_valid(region);
  }
}

void warn_of_surplus(const RegionLayer& file, const std::string& id,
                     std::span<const RegionColumn* const> numbers, Index counts, Warnings& warnings) {
  const std::vector<Index> names = naming_attributes(file, id, numbers);
  if (names.empty()) return;
  std::vector<std::string> repeated;
  std::vector<double> surplus(counts);
  for (const auto& [first, others] : alike_features(file, names, numbers)) {
    bool adds = false;
    for (Index k = 0; k < counts; ++k) {
      const double extra = numbers[k]->numbers[first] * static_cast<double>(others);
      if (!(std::abs(extra) > 0)) continue;
      surplus[k] += extra;
      adds = true;
    }
    if (adds)
      repeated.push_back(
          fmt::format("{} ({} features)", file.attributes.text(first, names.front()), others + 1));
  }
  if (repeated.empty()) return;
  std::vector<std::string> amounts(counts);
  for (Index k = 0; k < counts; ++k)
    amounts[k] = fmt::format("{:.12g} of {}", surplus[k], in_quotes(numbers[k]->name));
  warnings.push_back(fmt::format(
      "{}: features repeat both id and count: {}; if they are parts or copies of one region, there is a "
      "surplus of {}, so merge them, or join the counts from a `table`",
      file.attributes.source(), list_names(repeated), list_names(amounts)));
}

Warnings add_repeated_polygons(const Context& context, MapInput& input, Functionals& means) {
  const std::vector<Index> firsts = first_equal(context, means);
  const auto describe = [&](Index row) {
    return fmt::format("{} ({:.12g})", input.ids[row], input.values.front().observed[row]);
  };
  std::vector<Index> kept;
  std::map<Index, std::string> sums;
  for (Index row = 0; row < std::ssize(firsts); ++row) {
    if (firsts[row] == row) {
      kept.push_back(row);
    } else {
      sums.try_emplace(firsts[row], describe(firsts[row])).first->second += " + " + describe(row);
    }
  }
  if (sums.empty()) return {};
  for (ValueColumn& column : input.values) add_into_firsts(firsts, column.observed);
  for (ValueColumn& column : input.covariates) add_into_firsts(firsts, column.observed);
  add_into_firsts(firsts, input.expected);
  add_into_firsts(firsts, input.weights);
  keep_firsts(firsts, input.regions);
  keep_firsts(firsts, input.ids);
  keep_firsts(firsts, input.areas);
  means = means.select(kept);
  std::vector<std::string> listed;
  listed.reserve(sums.size());
  for (auto& [first, sum] : sums) listed.push_back(std::move(sum));
  return {
      fmt::format("{}: the counts of regions that repeat one polygon are added, under the first one's id: {}",
                  input.source, list_names(listed))};
}

}  // namespace lamina
