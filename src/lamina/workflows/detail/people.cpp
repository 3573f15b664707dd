#include "lamina/workflows/detail/people.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "lamina/core/division.hpp"
#include "lamina/core/error.hpp"
#include "lamina/geo/sampling/raster_sampler.hpp"
#include "lamina/quadrature/density.hpp"

namespace lamina {
namespace {

/// A region that ends where the raster does may reach this much beyond it once it is projected.
constexpr double trifling_overhang = 0.005;

template <class T>
std::vector<T> entries_at(const std::vector<T>& all, std::span<const Index> rows) {
  std::vector<T> chosen;
  if (all.empty()) return chosen;
  chosen.reserve(rows.size());
  for (const Index row : rows) chosen.push_back(all[row]);
  return chosen;
}

void check_reach(const Context& context, const std::string& file, const MapInput& input,
                 const Functionals& means, std::span<const float> beyond, Warnings& warnings) {
  if (least_of_all(context, "the reach of a raster", std::ranges::min(beyond)) == 1) {
    throw InputError(fmt::format(
        "{}: the raster does not overlap the regions; check that it covers them, and its coordinate system",
        file));
  }
  std::vector<double> shares(means.size());
  for (Index i = 0; i < means.size(); ++i) {
    for (Index j = means.starts[i]; j < means.starts[i + 1]; ++j) shares[i] += means.weights[j] * beyond[j];
  }
  add_up(context, "the ground beyond a raster", shares);
  std::vector<std::string> names;
  for (Index i = 0; i < means.size(); ++i) {
    if (shares[i] >= trifling_overhang) names.push_back(input.ids[i]);
  }
  if (names.empty()) return;
  warnings.push_back(
      fmt::format("{}: the raster does not cover all of {}, and nobody is counted beyond it: {}", file,
                  count_of(std::ssize(names), "region"), list_names(names)));
}

std::string describe_empty(const DensityRequest& request, const MapInput& input,
                           std::span<const Index> rows) {
  std::string message =
      fmt::format("{}: left out {} because nobody lives there: {}", request.raster.name,
                  count_of(std::ssize(rows), "region"), list_names(entries_at(input.ids, rows)));
  if (request.kind != ValueKind::total) return message;
  for (const ValueColumn& column : input.values) {
    double lost = 0;
    for (const Index row : rows) lost += column.observed[row];
    message += fmt::format("; this loses {:.12g} of {}", lost, in_quotes(column.name));
  }
  return message;
}

void keep_rows(MapInput& input, std::span<const Index> rows) {
  input.regions = entries_at(input.regions, rows);
  input.ids = entries_at(input.ids, rows);
  for (std::vector<ValueColumn>* columns : {&input.values, &input.covariates}) {
    for (ValueColumn& column : *columns) column.observed = entries_at(column.observed, rows);
  }
  for (std::vector<double>* numbers : {&input.expected, &input.weights, &input.areas, &input.people})
    *numbers = entries_at(*numbers, rows);
}

void drop_empty(const DensityRequest& request, MapInput& input, Functionals& means, Warnings& warnings) {
  std::vector<Index> kept;
  std::vector<Index> empty;
  for (Index i = 0; i < std::ssize(input.people); ++i) (input.people[i] > 0 ? kept : empty).push_back(i);
  if (empty.empty()) return;
  if (kept.empty()) {
    throw InputError(fmt::format("{}: nobody lives in any region; give a raster with values above 0 there",
                                 request.raster.name));
  }
  warnings.push_back(describe_empty(request, input, empty));
  for (const Index row : empty) {
    input.dropped.push_back({input.ids[row], "nobody lives there"});
    input.dropped_regions.push_back(std::move(input.regions[row]));
  }
  keep_rows(input, kept);
  means = means.select(kept);
}

}  // namespace

Warnings weigh_by_people(const Context& context, const DensityRequest& request, MapInput& input,
                         Functionals& means) {
  const Stage stage(context, "density");
  Warnings warnings;
  const RasterSource& source = request.raster;
  warn_of_further_bands(source, warnings);
  const RasterView raster(context, source, input.system, warnings);
  // Counts come back per squared working unit.
  std::vector<double> areas = input.areas;
  for (double& size : areas) size /= request.counts ? input.area_scale : 1;
  const RasterSampler sampler(context, raster, means, RasterSampler::each_of(input.regions),
                              [&](double done) { stage.report(done); });
  const NodeSamples<double> samples = sampler.density(request.counts);
  warnings = from_all(context, "the warnings", std::move(warnings));
  check_reach(context, source.name, input, means, samples.beyond, warnings);
  input.people = weigh_nodes(means, areas, samples.values).people;
  add_up(context, "the people", input.people);
  drop_empty(request, input, means, warnings);
  return warnings;
}

}  // namespace lamina
