#include "drivers/cli/count_options.hpp"
#include "drivers/runtime/run.hpp"

namespace lamina::cli {
namespace {

void run_disaggregate(const Arguments& arguments) {
  const DisaggregateOptions options{.counts = arguments.columns("--count"),
                                    .regions = counts_asked(arguments),
                                    .se = arguments.has("--se"),
                                    .check = !arguments.has("--no-check")};
  validate(options);
  Run run(arguments, report::disaggregate_files(arguments.has("--onto")), count_paths(arguments),
          Run::Others::share);
  run.save(disaggregate(run.context(), read_count_data(run.context(), arguments), options));
}

}  // namespace

Command disaggregate_command() {
  OptionGroup onto = onto_options();
  onto.options.push_back({"--se", "", "add their standard errors and 95% intervals", Takes::nothing});
  OptionGroup smoothing = likelihood_options();
  smoothing.options.push_back(
      {"--no-check", "", "skip the check that merges neighbours and splits them again", Takes::nothing});
  return {
      .name = "disaggregate",
      .purpose = "Share each polygon's count out among cells or other polygons.",
      .example =
          "lamina disaggregate counties.gpkg --count people --log-covariate lights.tif --onto wards.gpkg -o "
          "out",
      .groups = {region_options({"--count", "COL[,COL...]", "the columns of counts", Takes::list, true}, {}),
                 ancillary_options("a known weight, such as an older census grid; 0 means nobody"),
                 grid_options(), smoothing, onto, table_options(), run_options()},
      .run = run_disaggregate};
}

}  // namespace lamina::cli
