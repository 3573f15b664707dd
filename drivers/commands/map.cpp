#include <string>

#include "drivers/cli/command.hpp"
#include "drivers/constraints.hpp"
#include "drivers/grid_options.hpp"
#include "drivers/map_fit.hpp"
#include "drivers/map_results.hpp"
#include "drivers/onto.hpp"
#include "drivers/runtime/run.hpp"
#include "drivers/smoothing.hpp"
#include "lamina/core/error.hpp"
#include "lamina/core/limits.hpp"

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
           {"--expected", "COL", "expected counts: map observed over expected"},
           {"--density", "RASTER", "people per square km: average over people, and map counts per person"},
           {"--density-counts", "", "that raster holds the people in each of its cells", Takes::nothing}}};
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

void run_map(const Arguments& arguments) {
  const Quantity quantity = quantity_asked(arguments);
  const io::MapRequest request = map_request(arguments, quantity);
  arguments.require_with("--density-counts", "--density", "name the raster of people");
  const GridRequest grid(arguments);
  const Index order = arguments.integer("--order", limits::lowest_map_order, limits::highest_map_order)
                          .value_or(limits::lowest_map_order);
  const SmoothingOptions volume_matching{.criterion = Criterion::fixed, .lambda = 0.0};
  const SmoothingOptions smoothing =
      read_smoothing(arguments, quantity == Quantity::density ? volume_matching : SmoothingOptions{});
  const Constraints bounds =
      read_bounds(arguments, quantity == Quantity::mean ? Constraints{} : Constraints{.lower = Bound(0.0)});

  Run run(arguments, map_files(arguments, quantity),
          {request.regions, request.table, arguments.text("--density"), arguments.text("--onto"),
           arguments.text("--plan")},
          Run::Others::share);
  FittedMap map{.file = request.regions.string(),
                .input = io::read_map_input(run.context(), request),
                .quantity = quantity,
                .order = static_cast<int>(order),
                .bounds = bounds};
  for (const std::string& warning : map.input.warnings) run.warn(warning);
  require_counts_possible(map);
  map.grid = concerning(map.file, [&] { return grid.over(bounding_box(map.input.regions)); });
  const Onto onto(run, arguments, map.input.system);
  fit_map(run, arguments, smoothing, map);
  write_map(run, arguments, map, onto);
}

}  // namespace

Command map_command() {
  return {.name = "map",
          .purpose = "Turn a value for each polygon into a smooth surface.",
          .example = "lamina map counties.geojson --table jobs.csv --key fips --value rate -o out",
          .groups = {map_data_options(), map_grid_options(),
                     smoothing_options("the derivatives that are penalised: 2 (default), 3 or 4"),
                     bound_options(
                         "the least that the surface may be (default 0 for --kind total and --expected)"),
                     onto_options(), run_options()},
          .run = run_map};
}

}  // namespace lamina::cli
