#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "drivers/command.hpp"
#include "drivers/grid_options.hpp"
#include "drivers/map_results.hpp"
#include "drivers/run.hpp"
#include "drivers/smoothing.hpp"
#include "lamina/core/error.hpp"
#include "lamina/core/limits.hpp"
#include "lamina/quadrature/coverage.hpp"
#include "lamina/quadrature/plane.hpp"
#include "lamina/surface/surface_plan.hpp"

namespace lamina::cli {
namespace {

OptionGroup map_data_options() {
  return {"Data",
          {{"regions", "REGIONS", "polygons: GeoJSON, TopoJSON, shapefile, GeoPackage or FlatGeobuf",
            Takes::one, true},
           {"--value", "COL[,COL...]", "the columns to map", Takes::list, true},
           {"--layer", "NAME", "the layer, where the file has several"},
           {"--table", "FILE", "join columns from a table: delimited text or xlsx"},
           {"--key", "COL[=COL]", "the column to join on; the regions' comes first"},
           {"--id", "COL", "names the regions in results and messages"},
           {"--kind", "mean|total", "averages (default), or counts: these map as a density, at --lambda 0"},
           {"--expected", "COL", "expected counts: map observed over expected"}}};
}

OptionGroup map_grid_options() {
  OptionGroup group{"Grid", grid_options()};
  group.options.push_back(
      {"--crs", "CRS|none", "the working system (default: the file's, or equal-area for degrees)"});
  return group;
}

Quantity quantity_asked(const Arguments& arguments) {
  const bool total = arguments.choice("--kind", {"mean", "total"}) == "total";
  if (total && arguments.has("--expected")) {
    throw InputError(
        "--expected and --kind total cannot go together; the first maps observed over expected, and the "
        "second counts over area");
  }
  if (total) return Quantity::density;
  return arguments.has("--expected") ? Quantity::ratio : Quantity::mean;
}

io::MapRequest map_request(const Arguments& arguments, Quantity quantity) {
  arguments.require_with("--table", "--key", "name the column to join on, as in --key fips or --key fips=id");
  arguments.require_with("--key", "--table", "name the table to join, or use --id to name the regions");
  return {.regions = arguments.text("regions"),
          .layer = arguments.text("--layer"),
          .values = arguments.columns("--value"),
          .table = arguments.text("--table"),
          .key = arguments.text("--key"),
          .id = arguments.text("--id"),
          .kind = quantity == Quantity::density ? io::ValueKind::total : io::ValueKind::mean,
          .expected = arguments.text("--expected"),
          .weights = arguments.text("--weights"),
          .crs = arguments.text("--crs")};
}

/// Calls `work`, and names `subject` in any refusal: the numerical core knows no files or columns.
auto concerning(const std::string& subject, const auto& work) {
  try {
    return work();
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", subject, error.what()));
  }
}

void warn_of_repeats(Run& run, const std::string& file, const SurfacePlan& plan,
                     const std::vector<std::string>& ids) {
  std::vector<std::string> sets;
  for (const std::vector<Index>& rows : plan.merged()) {
    std::vector<std::string> names;
    names.reserve(rows.size());
    for (const Index row : rows) names.push_back(ids[row]);
    sets.push_back("(" + io::list_names(names) + ")");
  }
  if (sets.empty()) return;
  run.warn(fmt::format("{}: regions that repeat one polygon are merged into their weighted mean: {}", file,
                       io::list_names(sets)));
}

/// The solver's errors are small beside the highest density, which a speck with a count can make enormous.
void require_counts_kept(const std::string& subject, const FittedMap& map, const io::ValueColumn& column) {
  const std::vector<double>& fitted = map.fits.back().fitted();
  double total = 0;
  double missed = 0;
  for (std::size_t i = 0; i < fitted.size(); ++i) {
    total += std::abs(column.observed[i]);
    missed += std::abs(column.observed[i] - fitted[i] * map.size_of(i));
  }
  if (missed <= 1e-5 * total) return;
  const auto densest = std::ranges::max_element(fitted) - fitted.begin();
  throw InputError(
      fmt::format("{}: rounding misplaces {:.2g} of the total, as {} has a density of {:.3g} per {}; "
                  "merge it with a neighbour, lower the order, or give --lambda above 0",
                  subject, missed / total, map.input.ids[densest], fitted[densest], map.input.area_unit));
}

/// Fits every column on one plan.
void fit_columns(Run& run, const std::string& file, const SmoothingOptions& smoothing, FittedMap& map) {
  const io::MapInput& input = map.input;
  Functionals means = concerning(file, [&] { return region_means(run.context(), input.regions, map.grid); });
  std::vector<std::vector<double>> data;
  for (const io::ValueColumn& column : input.values) {
    data.push_back(map.data(column));
    if (smoothing.lambda == 0.0) continue;
    if (const auto plane = plane_through(input.regions, data.back())) data.back() = plane->apply(means);
  }
  const SurfacePlan plan = concerning(file, [&] {
    return SurfacePlan(run.context(), std::move(means),
                       {.order = map.order, .weights = input.weights, .names = input.ids});
  });
  map.n = plan.size();
  map.nodes = plan.nodes();
  warn_of_repeats(run, file, plan, input.ids);

  for (const io::ValueColumn& column : input.values) {
    const std::string subject = fmt::format("{}, column {}", file, io::in_quotes(column.name));
    map.fits.push_back(concerning(subject, [&] { return plan.fit(data[map.fits.size()], smoothing); }));
    if (map.quantity == Quantity::density && smoothing.lambda == 0.0)
      require_counts_kept(subject, map, column);
    for (const std::string& warning : map.fits.back().summary().warnings) {
      run.warn(fmt::format("{}: {}", column.name, warning));
    }
  }
}

void run_map(const Arguments& arguments) {
  const Quantity quantity = quantity_asked(arguments);
  const io::MapRequest request = map_request(arguments, quantity);
  const GridRequest grid(arguments);
  const Index order = arguments.integer("--order", limits::lowest_map_order, limits::highest_map_order)
                          .value_or(limits::lowest_map_order);
  const SmoothingOptions volume_matching{.criterion = Criterion::fixed, .lambda = 0.0};
  const SmoothingOptions smoothing =
      read_smoothing(arguments, quantity == Quantity::density ? volume_matching : SmoothingOptions{});

  Run run(arguments, map_files(quantity), {request.regions, request.table});
  FittedMap map{.title = request.regions.filename().string(),
                .input = io::read_map_input(run.context(), request),
                .quantity = quantity,
                .order = static_cast<int>(order)};
  for (const std::string& warning : map.input.warnings) run.warn(warning);
  const std::string file = request.regions.string();
  map.grid = concerning(file, [&] { return grid.over(bounding_box(map.input.regions)); });
  fit_columns(run, file, smoothing, map);
  write_map(run, map);
}

}  // namespace

Command map_command() {
  return {
      .name = "map",
      .purpose = "Turn a value for each polygon into a smooth surface.",
      .example = "lamina map counties.geojson --table jobs.csv --key fips --value rate -o out",
      .groups = {map_data_options(), map_grid_options(),
                 smoothing_options("the derivatives that are penalised: 2 (default), 3 or 4"), run_options()},
      .run = run_map};
}

}  // namespace lamina::cli
