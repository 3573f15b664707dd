#include "lamina/workflows/map.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "lamina/core/division.hpp"
#include "lamina/core/limits.hpp"
#include "lamina/geo/axis.hpp"
#include "lamina/quadrature/window.hpp"
#include "lamina/workflows/detail/known_weights.hpp"
#include "lamina/workflows/detail/nested_regions.hpp"
#include "lamina/workflows/detail/onto_job.hpp"
#include "lamina/workflows/detail/people.hpp"
#include "lamina/workflows/detail/repeated_regions.hpp"
#include "lamina/workflows/detail/spline_job.hpp"

namespace lamina {
namespace {

bool is_total(const MapOptions& options) {
  return options.kind == ValueKind::total;
}

SmoothingOptions smoothing_of(const MapOptions& options) {
  const SmoothingOptions volume_matching{.criterion = Criterion::fixed, .lambda = 0.0};
  return options.spline.smoothing.resolve(is_total(options) ? volume_matching : SmoothingOptions{});
}

Constraints bounds_of(const MapOptions& options) {
  const bool counts = is_total(options) || !options.expected.empty();
  return options.spline.bounds.resolve(counts ? Constraints{.lower = Bound(0.0)} : Constraints{});
}

/// What a density is per: "person", or the unit of area.
std::string density_unit(const MapInput& input) {
  return input.people.empty() ? input.area_unit : "person";
}

void require_counts_possible(const MapResult& map, const std::optional<Bound>& lower) {
  if (map.model.kind == "mean" || !lower || lower->value < 0) return;
  for (const auto& [name, counts] : map.input.values) {
    const auto negative = std::ranges::find_if(counts, [](double count) { return count < 0; });
    if (negative == counts.end()) continue;
    throw InputError(fmt::format(
        "{}, column {}: the count of {} is negative, {}, but the surface must be at least {}; correct it, or "
        "give `min none`",
        map.input.sources.at(name).negative_place, in_quotes(name), map.input.ids[negative - counts.begin()],
        *negative, lower->value));
  }
}

/// The solver's errors are small beside the highest density, which a speck with a count can make enormous.
void require_counts_kept(const MapResult& map, const ValueColumn& column, const std::vector<double>& fitted) {
  const std::vector<double>& sizes = map.model.sizes;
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
      "neighbour, lower the order, or give `lambda` above 0",
      map.input.source, in_quotes(column.name), missed / total, map.input.ids[densest], fitted[densest],
      density_unit(map.input)));
}

/// Smoothing evens out densities, not counts, so large and thinly peopled regions gain more than towns lose.
void warn_if_total_moves(Job& job, const MapResult& map, const ValueColumn& column,
                         const std::vector<double>& fitted) {
  double given = 0;
  double magnitude = 0;
  double made = 0;
  for (std::size_t i = 0; i < fitted.size(); ++i) {
    given += column.observed[i];
    magnitude += std::abs(column.observed[i]);
    made += fitted[i] * map.model.sizes[i];
  }
  if (std::abs(made - given) <= 0.005 * magnitude || magnitude == 0) return;
  const int decimals = std::max(0, 3 - static_cast<int>(std::floor(std::log10(magnitude))));
  job.warn(fmt::format(
      "{}: smoothing changes the total from {:.12g} to {:.{}f}; to keep every count, give `lambda 0` or use "
      "lamina disaggregate",
      column.name, given, made, decimals));
}

/// Calls `fit`, and puts its failure down to the `nested` regions, if some are named: their equations repeat
/// or contradict each other, which a solver can only report as rounding.
void blame_nesting(const std::string& source, const std::string& nested, const std::function<void()>& fit) {
  const auto refuse = [&] {
    if (nested.empty()) return;
    throw InputError(
        fmt::format("{}: the values cannot be matched while {}; keep one level of regions", source, nested));
  };
  try {
    fit();
  } catch (const ConditioningError&) {
    refuse();
    throw;
  } catch (const NumericalError&) {
    refuse();
    throw;
  }
}

void warn_if_negative(Job& job, const std::string& units, const Raster& surface) {
  Index cells = 0;
  Index negative = 0;
  double lowest = 0;
  double highest = 0;
  for (const double value : surface.values) {
    if (std::isnan(value)) continue;
    ++cells;
    negative += value < 0 ? 1 : 0;
    lowest = std::min(lowest, value);
    highest = std::max(highest, value);
  }
  constexpr double rounding = 1e-9;
  if (lowest >= -rounding * highest) return;
  job.warn(fmt::format(
      "the surface of {} is negative in {:.2g}% of its cells, down to {:.4g}: the spline overshoots beside "
      "sharp contrasts; `min 0` prevents that",
      units, 100 * static_cast<double>(negative) / static_cast<double>(cells), lowest));
}

/// Gives the model what follows from the regions that are left.
void add_regions(const MapInput& input, Model& model) {
  for (const ValueColumn& column : input.values) model.values.push_back(column.name);
  model.bounds = bounding_box(input.regions);
  model.regions = input.regions;
  model.by_people = !input.people.empty();
  model.people = input.people;
  if (model.kind == "total") {
    model.sizes = model.by_people ? input.people : input.areas;
  } else {
    model.sizes = model.kind == "ratio" ? input.expected : std::vector<double>(input.regions.size(), 1);
  }
}

}  // namespace

void validate(const MapOptions& options) {
  if (options.values.empty()) throw InputError("no value column is named; give `value`");
  if (is_total(options) && !options.expected.empty()) {
    throw InputError(
        "`expected` and `kind total` cannot go together; the first maps observed over expected, and the "
        "second counts over area");
  }
  if (is_total(options) && !options.onto_weights.empty())
    throw InputError("`onto_weights` weights averages, and `kind total` gives sums; leave one out");
  options.grid.validate();
  const int order = options.spline.order;
  require_option("order", order, order >= 0 && order <= limits::highest_map_order, "1, 2, 3 or 4");
  std::ignore = smoothing_of(options);
  std::ignore = bounds_of(options);
}

MapResult map(const Context& context, MapData data, const MapOptions& options) {
  validate(options);
  const SmoothingOptions smoothing = smoothing_of(options);
  Constraints bounds = bounds_of(options);
  MapResult result{.context = context, .options = options};
  Job job(context, result.warnings);
  MapInput& input = result.input;
  std::vector<std::string> onto_weights;
  if (!options.onto_weights.empty()) onto_weights.push_back(options.onto_weights);
  input = prepare_regions(together(context), std::move(data.regions), data.table ? &*data.table : nullptr,
                          {options.values,
                           options.key,
                           options.id,
                           options.kind,
                           options.expected,
                           options.spline.weights,
                           options.crs,
                           {},
                           onto_weights});
  data.table.reset();
  job.warn_each(input.warnings);
  const std::string nested = warn_of_nesting(job, input);
  const char* averaged = options.expected.empty() ? "mean" : "ratio";
  Model& model = result.model;
  model = {.command = "map",
           .system = input.system,
           .id_column = naming_column(options.id, options.key),
           .kind = is_total(options) ? "total" : averaged};
  require_counts_possible(result, bounds.lower);
  result.grid = concerning(input.source, [&] { return options.grid.over(bounding_box(input.regions)); });
  std::optional<Targets> targets;
  if (data.onto) targets = place_targets(job, std::move(*data.onto), options.onto_id, model);

  const Solver solver = choose_solver(options.spline, smoothing, bounds, {});
  LaidRegions laid = concerning(input.source, [&] {
    return lay_regions(context, input.regions, result.grid, options.spline.order, solver, !bounds.empty());
  });
  if (is_total(options) || (!options.expected.empty() && smoothing.lambda == 0.0))
    job.warn_each(add_repeated_polygons(laid.context, input, laid.means));
  if (data.density) {
    Ancillary ground{.density = std::move(data.density), .density_counts = options.density_counts};
    const WeightKeeper keeper(ground);
    job.warn_each(weigh_by_people(laid.context, {*ground.density, options.density_counts, options.kind},
                                  input, laid.means));
    model.weights = keeper.kept(laid.context);
    if (targets) targets->ground = std::move(ground);
  }
  add_regions(input, model);
  if (!onto_weights.empty()) {
    model.onto_weights_column = input.covariates.front().name;
    model.onto_weights = onto_weights_of(job, input, input.covariates.front());
  }
  std::vector<std::vector<double>> columns(input.values.size());
  for (Index k = 0; k < std::ssize(columns); ++k) columns[k] = result.means(k);
  bounds.sizes = model.by_people ? input.people : input.areas;
  blame_nesting(input.source, smoothing.lambda ? nested : "", [&] {
    result.account = fit_columns(job,
                                 {.source = input.source,
                                  .repeats = "regions that repeat one polygon",
                                  .functionals = std::move(laid.means),
                                  .layout = {.weights = input.weights, .names = input.ids},
                                  .names = model.values,
                                  .values = columns,
                                  .context = laid.context},
                                 options.spline, smoothing, bounds, model.fits);
  });
  for (std::size_t k = 0; k < columns.size() && is_total(options); ++k) {
    if (smoothing.lambda == 0.0) {
      require_counts_kept(result, input.values[k], model.fits[k].fitted());
    } else {
      warn_if_total_moves(job, result, input.values[k], model.fits[k].fitted());
    }
  }
  if (targets && takes_part(model.context()))
    result.onto = carry_onto(job, model, std::move(*targets), options.spline.se);
  return result;
}

std::vector<double> MapResult::means(Index column) const {
  std::vector<double> values = model.sizes;
  std::ranges::transform(input.values[column].observed, values, values.begin(), std::divides());
  return values;
}

std::string MapResult::units(Index column) const {
  const std::string& name = model.values[column];
  if (is_total(options)) return name + " per " + density_unit(input);
  return model.kind == "ratio" ? name + " over expected" : name;
}

MapRasters MapResult::rasters(Index column) const {
  const SurfaceFit& fit = model.fits.at(column);
  const std::vector<double> observed = means(column);
  const Grid own = fit.share_of(grid);
  MapRasters made{.surface = fit.evaluate(own)};
  Job job(context, made.warnings);
  if (options.spline.se) made.errors = concerning(input.source, [&] { return fit.standard_errors(own); });
  if (is_total(options) && takes_part(fit.context()))
    made.counts = fit.amounts(made.surface, model.sizes, fit.summary().lambda == 0 ? observed : fit.fitted());

  const Stage stage(context, "contours");
  const std::optional<Raster> overview = overview_of(fit.context(), grid, made.surface);
  if (!leads(context)) return made;
  const Raster& surface = overview ? *overview : made.surface;
  if (model.kind != "mean" && !bounds_of(options).lower) warn_if_negative(job, units(column), surface);
  const Range range = range_of(context, surface);
  // Data beyond a bound that holds the surface back do not widen the scale.
  const Axis axis = model.kind == "ratio"
                        ? Axis::of_ratios(observed)
                        : Axis::of_values(clamped(observed, fit.summary().active > 0 ? range : Range{}));
  made.levels = axis.levels(range);
  made.contours = trace_contours(surface, made.levels);
  return made;
}

}  // namespace lamina
