#include "drivers/cli/shared_options.hpp"
#include "drivers/runtime/run.hpp"
#include "lamina/io/table/table_file.hpp"

namespace lamina::cli {
namespace {

void run_fit(const Arguments& arguments) {
  const FitOptions options = points_asked(arguments);
  validate(options);
  Run run(arguments,
          report::fit_files(arguments.has("--at"), options.grid.given(), arguments.has("--onto"),
                            arguments.has("--se")),
          point_paths(arguments), Run::Others::share);
  Table table = io::read_table(run.context(), arguments.text("table"), table_asked(arguments));
  run.save(fit(run.context(), std::move(table), options, read_places(run.context(), arguments)));
}

}  // namespace

Command fit_command() {
  return {
      .name = "fit",
      .purpose = "Smooth values at scattered points, in 1 to 4 dimensions.",
      .example = "lamina fit stations.csv --coords lon,lat --lonlat --value rain --grid 512 --se -o out",
      .groups = {point_options({"--value", "COL[,COL...]", "the columns to fit", Takes::list, true}),
                 smoothing_options("the derivatives that are penalised (default: 2, or 3 in 4 dimensions)"),
                 bound_and_slope_options(), prediction_options(), table_options(), run_options()},
      .run = run_fit};
}

}  // namespace lamina::cli
