#include <utility>

#include "drivers/cli/command.hpp"
#include "drivers/constraints.hpp"
#include "drivers/fit_points.hpp"
#include "drivers/fit_results.hpp"

namespace lamina::cli {
namespace {

void run_fit(const Arguments& arguments) {
  PointSettings settings = read_point_settings(arguments);
  settings.constraints = read_bounds(arguments);
  read_slopes(arguments, settings.request.coordinates, settings.constraints);
  Predictions predictions(arguments);
  std::vector<std::filesystem::path> inputs = predictions.inputs();
  inputs.insert(inputs.end(), {settings.request.table, arguments.text("--plan")});

  Run run(arguments, point_files(predictions), std::move(inputs), Run::Others::share);
  FittedPoints points = read_points(run, arguments, settings);
  predictions.read(run, points.model);
  fit_points(run, arguments, settings, points);
  write_points(run, arguments, points, predictions);
}

}  // namespace

Command fit_command() {
  return {
      .name = "fit",
      .purpose = "Smooth values at scattered points, in 1 to 4 dimensions.",
      .example = "lamina fit stations.csv --coords lon,lat --lonlat --value rain --grid 512 --se -o out",
      .groups = {point_options({"--value", "COL[,COL...]", "the columns to fit", Takes::list, true}),
                 smoothing_options("the derivatives that are penalised (default: 2, or 3 in 4 dimensions)"),
                 bound_and_slope_options(), prediction_options(), run_options()},
      .run = run_fit};
}

}  // namespace lamina::cli
