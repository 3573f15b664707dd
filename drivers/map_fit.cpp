#include "drivers/map_fit.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "drivers/smoothing.hpp"
#include "lamina/core/error.hpp"
#include "lamina/io/density.hpp"
#include "lamina/quadrature/coverage.hpp"
#include "lamina/quadrature/plane.hpp"

namespace lamina::cli {
namespace {

/// The mean over each region's area, or over its people.
Functionals map_means(Run& run, const Arguments& arguments, FittedMap& map) {
  Functionals means =
      concerning(map.file, [&] { return region_means(run.context(), map.input.regions, map.grid); });
  if (!arguments.has("--density")) return means;
  const io::DensityRequest request{
      .raster = arguments.text("--density"),
      .counts = arguments.has("--density-counts"),
      .kind = map.quantity == Quantity::density ? io::ValueKind::total : io::ValueKind::mean};
  for (std::string& warning : io::weigh_by_people(run.context(), request, map.input, means))
    run.warn(std::move(warning));
  return means;
}

/// The solver's errors are small beside the highest density, which a speck with a count can make enormous.
void require_counts_kept(const FittedMap& map, const io::ValueColumn& column) {
  const std::vector<double>& fitted = map.fits.back().fitted();
  const std::vector<double> sizes = map.sizes();
  double total = 0;
  double missed = 0;
  for (std::size_t i = 0; i < fitted.size(); ++i) {
    total += std::abs(column.observed[i]);
    missed += std::abs(column.observed[i] - fitted[i] * sizes[i]);
  }
  if (missed <= 1e-5 * total) return;
  const auto densest = std::ranges::max_element(fitted) - fitted.begin();
  throw InputError(fmt::format(
      "{}, column {}: rounding misplaces {:.2g} of the total, as {} has {:.3g} per {}; merge it with a "
      "neighbour, lower the order, or give --lambda above 0",
      map.file, in_quotes(column.name), missed / total, map.input.ids[densest], fitted[densest], map.per()));
}

}  // namespace

std::vector<double> FittedMap::sizes() const {
  if (quantity == Quantity::density) return by_people() ? input.people : input.areas;
  return quantity == Quantity::ratio ? input.expected : std::vector<double>(input.regions.size(), 1);
}

std::vector<double> FittedMap::data(const io::ValueColumn& column) const {
  std::vector<double> means = sizes();
  std::ranges::transform(column.observed, means, means.begin(), std::divides());
  return means;
}

std::vector<std::string> FittedMap::column_names() const {
  std::vector<std::string> names;
  names.reserve(input.values.size());
  for (const io::ValueColumn& column : input.values) names.push_back(column.name);
  return names;
}

io::Model FittedMap::model() const {
  const char* averaged = quantity == Quantity::ratio ? "ratio" : "mean";
  return {.command = "map",
          .values = column_names(),
          .fits = fits,
          .system = input.system,
          .id_column = id_column,
          .bounds = bounding_box(input.regions),
          .kind = quantity == Quantity::density ? "total" : averaged,
          .regions = input.regions,
          .sizes = sizes(),
          .by_people = by_people(),
          .people = input.people};
}

void require_counts_possible(const FittedMap& map) {
  const std::optional<Bound>& lower = map.bounds.lower;
  if (map.quantity == Quantity::mean || !lower || lower->value < 0) return;
  for (const auto& [name, counts] : map.input.values) {
    const auto negative = std::ranges::find_if(counts, [](double count) { return count < 0; });
    if (negative == counts.end()) continue;
    throw InputError(fmt::format(
        "{}, column {}: the count of {} is negative, {}, but the surface must be at least {}; correct it, or "
        "give --min none",
        map.file, in_quotes(name), map.input.ids[negative - counts.begin()], *negative, lower->value));
  }
}

void fit_map(Run& run, const Arguments& arguments, const SmoothingOptions& smoothing, FittedMap& map) {
  Functionals means = map_means(run, arguments, map);
  const io::MapInput& input = map.input;
  std::vector<std::vector<double>> data;
  for (const io::ValueColumn& column : input.values) {
    data.push_back(map.data(column));
    if (smoothing.lambda == 0.0 || map.by_people()) continue;
    if (const auto plane = plane_through(input.regions, data.back())) data.back() = plane->apply(means);
  }
  const auto [plan, origin] = make_plan(run, arguments, map.file, std::move(means),
                                        {.order = map.order,
                                         .weights = input.weights,
                                         .names = input.ids,
                                         .solver = choose_solver(arguments, smoothing, map.bounds),
                                         .only_lambda = only_lambda(arguments, smoothing, map.bounds)});
  map.id_column = arguments.text("--id");
  map.n = plan.size();
  map.nodes = plan.nodes();
  map.plan = origin;
  warn_of_merging(run, map.file, "regions that repeat one polygon", plan, input.ids);

  map.bounds.sizes = map.by_people() ? input.people : input.areas;
  for (const io::ValueColumn& column : input.values) {
    map.fits.push_back(
        fit_column(run, map.file, column.name, plan, data[map.fits.size()], smoothing, map.bounds));
    if (map.quantity == Quantity::density && smoothing.lambda == 0.0) require_counts_kept(map, column);
  }
}

}  // namespace lamina::cli
