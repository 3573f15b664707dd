#include "lamina/workflows/map_input.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/workflows/detail/repeated_regions.hpp"

namespace lamina {
namespace {

/// Whether a region is kept, or else the first reason why not. A `part` lives on in another feature.
enum class Fate { kept, no_geometry, no_area, no_row, no_value, zero_expected, zero_weight, part };

constexpr std::array<const char*, 7> fate_reasons{
    "", "no geometry", "no area", "no row in the table", "no value", "zero expected count", "zero weight"};

const char* reason_for(Fate fate) {
  return fate_reasons[static_cast<std::size_t>(fate)];
}

bool holds_counts(const RegionColumns& request) {
  return request.kind == ValueKind::total || !request.expected.empty();
}

/// The columns that a request names, with an entry for each feature.
struct MapNumbers {
  std::vector<RegionColumn> values;
  std::optional<RegionColumn> expected;
  std::optional<RegionColumn> weights;
  std::vector<RegionColumn> sizes;
  std::vector<RegionColumn> covariates;

  /// Those in which a region must have a number.
  [[nodiscard]] std::vector<const RegionColumn*> needed() const {
    std::vector<const RegionColumn*> columns;
    for (const RegionColumn& column : sizes.empty() ? values : covariates) columns.push_back(&column);
    if (expected) columns.push_back(&*expected);
    if (weights) columns.push_back(&*weights);
    return columns;
  }

  /// The values, and then what they are counted against.
  [[nodiscard]] std::vector<const RegionColumn*> counts() const {
    std::vector<const RegionColumn*> columns;
    for (const auto* group : {&values, &sizes}) {
      for (const RegionColumn& column : *group) columns.push_back(&column);
    }
    if (expected) columns.push_back(&*expected);
    return columns;
  }
};

MapNumbers read_map_numbers(const MapColumns& columns, const RegionColumns& request, Warnings& warnings) {
  MapNumbers numbers;
  for (const std::string& name : request.values) numbers.values.push_back(columns.values(name, warnings));
  if (!request.expected.empty())
    numbers.expected = columns.weights(request.expected, "expected count", warnings);
  if (!request.weights.empty()) numbers.weights = columns.weights(request.weights, "weight", warnings);
  for (const std::string& name : request.sizes)
    numbers.sizes.push_back(columns.weights(name, "number", warnings));
  for (const std::string& name : request.covariates)
    numbers.covariates.push_back(columns.values(name, warnings));
  return numbers;
}

std::vector<Fate> decide_fates(const RegionLayer& file, const MapColumns& columns,
                               const MapNumbers& numbers) {
  const std::vector<const RegionColumn*> needed = numbers.needed();
  const auto fate_of = [&](Index i) {
    if (columns.first_part(i) != i) return Fate::part;
    if (!file.has_geometry[i]) return Fate::no_geometry;
    if (!(area(file.regions[i]) > 0)) return Fate::no_area;
    if (columns.lacks_row(i) && std::ranges::any_of(numbers.sizes, &RegionColumn::from_table))
      return Fate::no_row;
    for (const RegionColumn* column : needed) {
      if (std::isnan(column->numbers[i]))
        return column->from_table && columns.lacks_row(i) ? Fate::no_row : Fate::no_value;
    }
    if (numbers.expected && numbers.expected->numbers[i] == 0) return Fate::zero_expected;
    if (numbers.weights && numbers.weights->numbers[i] == 0) return Fate::zero_weight;
    return Fate::kept;
  };
  std::vector<Fate> fates(file.regions.size());
  for (Index i = 0; i < std::ssize(fates); ++i) fates[i] = fate_of(i);
  return fates;
}

/// " in 'a' or 'b'": the columns in which any of `regions` lacks a value.
std::string describe_gaps(const MapNumbers& numbers, std::span<const Index> regions) {
  std::string text;
  for (const RegionColumn* column : numbers.needed()) {
    if (std::any_of(regions.begin(), regions.end(),
                    [&](Index i) { return std::isnan(column->numbers[i]); })) {
      text += (text.empty() ? " in " : " or ") + in_quotes(column->name);
    }
  }
  return text;
}

std::string describe_loss(const MapNumbers& numbers, std::span<const Index> regions) {
  std::string text;
  for (const RegionColumn& column : numbers.values) {
    const auto known = [&](Index i) { return !std::isnan(column.numbers[i]); };
    if (std::none_of(regions.begin(), regions.end(), known)) continue;
    double lost = 0;
    for (const Index i : regions) lost += known(i) ? column.numbers[i] : 0;
    text += fmt::format("; this loses {:.12g} of {}", lost, in_quotes(column.name));
  }
  return text.empty() ? "; the amount lost is unknown" : text;
}

/// A message for each reason that some region is dropped for.
Warnings describe_drops(const std::string& source, const Table* table, const RegionColumns& request,
                        const MapNumbers& numbers, std::span<const Fate> fates,
                        std::span<const std::string> ids) {
  Warnings messages;
  for (std::size_t reason = 1; reason < fate_reasons.size(); ++reason) {
    const auto fate = static_cast<Fate>(reason);
    std::vector<Index> regions;
    std::vector<std::string> names;
    for (Index i = 0; i < std::ssize(fates); ++i) {
      if (fates[i] != fate) continue;
      regions.push_back(i);
      names.push_back(ids[i]);
    }
    if (regions.empty()) continue;
    const bool gaps = fate == Fate::no_value;
    const std::string cause = fate == Fate::no_row
                                  ? "no row in " + table->source()
                                  : reason_for(fate) + (gaps ? describe_gaps(numbers, regions) : "");
    std::string message = fmt::format("{}: left out {} with {}: {}", source,
                                      count_of(std::ssize(names), "region"), cause, list_names(names));
    if (gaps && numbers.values.size() > 1 && numbers.sizes.empty())
      message += "; a region that lacks one value is left out of every fit";
    if (holds_counts(request)) message += describe_loss(numbers, regions);
    messages.push_back(std::move(message));
  }
  return messages;
}

void keep_region(MapInput& input, const MapColumns& columns, const MapNumbers& numbers, Index i,
                 Region region, const std::string& id) {
  input.areas.push_back(area(region) * input.area_scale);
  input.regions.push_back(std::move(region));
  input.ids.push_back(id);
  const auto keep = [&](const std::vector<RegionColumn>& from, std::vector<ValueColumn>& to) {
    for (std::size_t k = 0; k < from.size(); ++k) {
      if (k == to.size()) {
        to.push_back({.name = from[k].name});
        input.sources[from[k].name].file = from[k].source;
      }
      if (from[k].numbers[i] < 0) {
        std::string& place = input.sources[from[k].name].negative_place;
        if (place.empty()) place = columns.place(from[k], i);
      }
      to[k].observed.push_back(from[k].numbers[i]);
    }
  };
  keep(numbers.values, input.values);
  keep(numbers.sizes, input.sizes);
  keep(numbers.covariates, input.covariates);
  const double expected = numbers.expected ? numbers.expected->numbers[i] : 1;
  const double weight = numbers.weights ? numbers.weights->numbers[i] : 1;
  if (numbers.expected) input.expected.push_back(expected);
  if (numbers.expected || numbers.weights) input.weights.push_back(expected * weight);
}

void set_system(MapInput& input, const WorkingSystem& system) {
  input.system = system;
  input.area_unit = system.metres_per_unit ? "km²" : "squared unit";
  input.area_scale = system.metres_per_unit ? *system.metres_per_unit * *system.metres_per_unit / 1e6 : 1;
}

}  // namespace

MapInput prepare_regions(const Context& context, RegionLayer file, const Table* table,
                         const RegionColumns& request) {
  const Stage stage(context, "read");
  if ((table == nullptr) != request.key.empty())
    throw InputError(
        "`table` and `key` go together: the key names the column that joins the table to the regions");
  MapInput input{.source = file.attributes.source(), .warnings = file.attributes.notes};
  Warnings& warnings = input.warnings;
  if (table != nullptr) warnings.insert(warnings.end(), table->notes.begin(), table->notes.end());
  const MapColumns columns(file.attributes, table, request.key);
  const std::vector<std::string> ids = columns.ids(request.id);
  const MapNumbers numbers = read_map_numbers(columns, request, warnings);
  const Projection projection =
      Projection::choose(file.system, vertices_of(file.regions), request.crs, warnings);
  project_regions(context, projection, ids, file, warnings);
  set_system(input, projection.system());
  columns.warn_of_keys(warnings);
  unite_parts(columns, file);
  if (table == nullptr && holds_counts(request))
    warn_of_surplus(file, request.id, numbers.counts(), std::ssize(numbers.values), warnings);

  const std::vector<Fate> fates = decide_fates(file, columns, numbers);
  for (Index i = 0; i < std::ssize(fates); ++i) {
    if (fates[i] == Fate::kept) {
      keep_region(input, columns, numbers, i, std::move(file.regions[i]), ids[i]);
    } else if (fates[i] != Fate::part) {
      input.dropped.push_back({ids[i], reason_for(fates[i])});
      input.dropped_regions.push_back(std::move(file.regions[i]));
    }
  }
  const Warnings drops = describe_drops(input.source, table, request, numbers, fates, ids);
  if (input.regions.empty()) {
    throw InputError(
        fmt::format("no region is left to fit; check the columns that are named. {}", list_names(drops)));
  }
  warnings.insert(warnings.end(), drops.begin(), drops.end());
  columns.warn_of_spare_rows(holds_counts(request) ? request.values : std::vector<std::string>(), warnings);
  return input;
}

}  // namespace lamina
