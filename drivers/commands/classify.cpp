#include "drivers/cli/shared_options.hpp"
#include "drivers/runtime/run.hpp"
#include "lamina/io/table/table_file.hpp"

namespace lamina::cli {
namespace {

OptionGroup class_options() {
  return {"Classes",
          {{"--positive", "LABEL", "the label that `probability` is of (default: the last in sorted order)"},
           {"--prior", "Q", "that label's share of the population (default: its share of the rows)"}}};
}

void run_classify(const Arguments& arguments) {
  const ClassifyOptions options{.points = points_asked(arguments),
                                .label = arguments.text("--label"),
                                .positive = arguments.text("--positive"),
                                .prior = arguments.number("--prior", "a number strictly between 0 and 1")};
  validate(options);
  Run run(arguments,
          report::fit_files(arguments.has("--at"), options.points.grid.given(), arguments.has("--onto"),
                            arguments.has("--se")),
          point_paths(arguments), Run::Others::share);
  Table table = io::read_table(run.context(), arguments.text("table"), table_asked(arguments));
  run.save(classify(run.context(), std::move(table), options, read_places(run.context(), arguments)));
}

}  // namespace

Command classify_command() {
  return {
      .name = "classify",
      .purpose = "Estimate the probability of each class from labelled points.",
      .example = "lamina classify train.csv --coords x,y --label group --at new.csv --grid 512 -o out",
      .groups = {point_options({"--label", "COL", "the column of each row's class", Takes::one, true}),
                 class_options(),
                 smoothing_options("the derivatives that are penalised (default: 2, or 3 in 4 dimensions)"),
                 bound_and_slope_options("the least probability (default: 0; --max is 1)"),
                 prediction_options(), table_options(), run_options()},
      .run = run_classify};
}

}  // namespace lamina::cli
