#include "drivers/cli/shared_options.hpp"
#include "drivers/runtime/run.hpp"
#include "lamina/core/limits.hpp"

namespace lamina::cli {
namespace {

OptionGroup map_data_options() {
  return region_options(
      {"--value", "COL[,COL...]", "the columns to map", Takes::list, true},
      {{"--kind", "mean|total", "averages (default), or counts: these map as a density, at --lambda 0"},
       {"--expected", "COL", "expected counts: map observed over expected"},
       {"--density", "RASTER", "people per square km: average over people, and map counts per person"},
       {"--density-counts", "", "that raster holds the people in each of its cells", Takes::nothing},
       {"--onto-weights", "COL", "weight averages on other polygons by this column, such as people"}});
}

void run_map(const Arguments& arguments) {
  arguments.require_with("--density-counts", "--density", "name the raster of people");
  const bool total = arguments.choice("--kind", {"mean", "total"}) == "total";
  const MapOptions options{.values = arguments.columns("--value"),
                           .key = key_asked(arguments),
                           .id = arguments.text("--id"),
                           .kind = total ? ValueKind::total : ValueKind::mean,
                           .expected = arguments.text("--expected"),
                           .density_counts = arguments.has("--density-counts"),
                           .grid = grid_asked(arguments),
                           .crs = arguments.text("--crs"),
                           .spline = spline_asked(arguments, 1, limits::highest_map_order),
                           .onto_id = onto_id_asked(arguments),
                           .onto_weights = arguments.text("--onto-weights")};
  validate(options);
  Run run(arguments, report::map_files(options, arguments.has("--onto")),
          paths_of(arguments, {"regions", "--table", "--density", "--onto", "--plan"}), Run::Others::share);
  run.save(map(run.context(), read_map_data(run.context(), arguments), options));
}

}  // namespace

Command map_command() {
  return {.name = "map",
          .purpose = "Turn a value for each polygon into a smooth surface.",
          .example = "lamina map counties.geojson --table jobs.csv --key fips --value rate -o out",
          .groups = {map_data_options(), grid_options(),
                     smoothing_options("the derivatives that are penalised: 1, 2 (default), 3 or 4"),
                     bound_options(
                         "the least that the surface may be (default 0 for --kind total and --expected)"),
                     onto_options(), table_options(), run_options()},
          .run = run_map};
}

}  // namespace lamina::cli
