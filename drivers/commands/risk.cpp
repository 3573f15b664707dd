#include "drivers/cli/count_options.hpp"
#include "drivers/runtime/run.hpp"

namespace lamina::cli {
namespace {

void run_risk(const Arguments& arguments) {
  const RiskOptions options{.cases = arguments.columns("--cases"),
                            .expected = arguments.all("--expected"),
                            .population = arguments.all("--population"),
                            .trials = arguments.all("--trials"),
                            .covariates = arguments.columns("--covariates"),
                            .threshold = arguments.number("--threshold").value_or(1),
                            .regions = counts_asked(arguments),
                            .se = arguments.has("--se")};
  validate(options);
  Run run(arguments, report::risk_files(arguments.has("--onto"), options.se), count_paths(arguments),
          Run::Others::share);
  run.save(risk(run.context(), read_count_data(run.context(), arguments), options));
}

}  // namespace

Command risk_command() {
  OptionGroup smoothing = likelihood_options();
  smoothing.options.push_back({"--se", "", "add se.tif; intervals are always given", Takes::nothing});
  return {
      .name = "risk",
      .purpose = "Map relative risk from the cases in each polygon.",
      .example = "lamina risk counties.gpkg --cases deaths --expected expected --covariates poverty -o out",
      .groups = {region_options(
                     {"--cases", "COL[,COL...]", "the columns of cases", Takes::list, true},
                     {{"--expected", "COL", "the cases that a risk of 1 would give", Takes::list},
                      {"--population", "COL", "or people: expect cases at the overall rate", Takes::list},
                      {"--trials", "COL", "or trials, for the binomial likelihood", Takes::list},
                      {"--covariates", "COL[,COL...]", "columns whose effects are estimated", Takes::list},
                      {"--threshold", "R", "give the probability of a risk above this (default 1)"}}),
                 ancillary_options("people per square km: average each region's risk over its people"),
                 grid_options(), smoothing, onto_options(), table_options(), run_options()},
      .run = run_risk};
}

}  // namespace lamina::cli
