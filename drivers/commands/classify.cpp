#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "drivers/classify_results.hpp"
#include "drivers/cli/command.hpp"
#include "drivers/constraints.hpp"
#include "drivers/fit_results.hpp"

namespace lamina::cli {
namespace {

/// A column with more distinct labels is more likely a measurement or an id.
constexpr Index most_classes = 20;

OptionGroup class_options() {
  return {"Classes",
          {{"--positive", "LABEL", "the label that `probability` is of (default: the last in sorted order)"},
           {"--prior", "Q", "that label's share of the population (default: its share of the rows)"}}};
}

std::optional<double> read_prior(const Arguments& arguments) {
  if (!arguments.has("--prior")) return std::nullopt;
  const std::optional<double> prior = parse_number(arguments.text("--prior"));
  if (!prior || *prior <= 0 || *prior >= 1) arguments.refuse("--prior", "a number strictly between 0 and 1");
  return prior;
}

Constraints read_probability_constraints(const Arguments& arguments, const io::PointRequest& request) {
  for (const char* option : {"--min", "--max"}) {
    if (!arguments.has(option)) continue;
    const std::optional<double> bound = parse_number(arguments.text(option));
    if (!bound || *bound < 0 || *bound > 1) arguments.refuse(option, "a probability, from 0 to 1");
  }
  Constraints constraints = read_bounds(arguments, {.lower = 0.0, .upper = 1.0});
  read_slopes(arguments, request.coordinates, constraints);
  return constraints;
}

std::string list_labels(const io::PointInput& input, Index shown) {
  std::vector<std::string> quoted(input.labels.size());
  std::ranges::transform(input.labels, quoted.begin(), in_quotes);
  return list_names(quoted, shown);
}

Classes find_classes(const Arguments& arguments, const io::PointInput& input, std::optional<double> prior) {
  const Index count = std::ssize(input.labels);
  if (count == 1) {
    throw InputError(
        fmt::format("every row has the label {}; give rows of two classes or more", list_labels(input, 1)));
  }
  if (count > most_classes) {
    throw InputError(
        fmt::format("there are {} labels ({}), and the limit is {}; merge some, or use lamina fit if the "
                    "column is a measurement",
                    count, list_labels(input, 5), most_classes));
  }
  if (count > 2 && (arguments.has("--increasing") || arguments.has("--decreasing"))) {
    throw InputError(
        fmt::format("the probabilities of {} classes cannot all rise or all fall; leave out --increasing and "
                    "--decreasing, or merge the labels into two",
                    count));
  }
  ClassOptions options{.prior = prior, .weights = input.weights};
  if (arguments.has("--positive")) {
    const auto found = std::ranges::find(input.labels, io::read_label(arguments.text("--positive")));
    if (found == input.labels.end()) {
      throw InputError(fmt::format("no row has the label {}; give --positive one of {}",
                                   in_quotes(arguments.text("--positive")),
                                   list_labels(input, most_classes)));
    }
    options.positive = found - input.labels.begin();
  }
  return Classes::of(input.labels, input.members, options);
}

/// Gives the input a value column of zeros and ones for each class that is fitted.
void add_indicators(const Classes& classes, FittedPoints& points) {
  io::PointInput& input = points.input;
  for (const Index k : classes.fitted()) {
    input.values.names.push_back(input.label_column + "=" + classes.labels[k]);
    input.values.columns.push_back(class_indicator(input.members, k));
  }
  points.model.values = input.values.names;
  points.model.classes = classes;
  points.model.label_column = input.label_column;
}

void run_classify(const Arguments& arguments) {
  PointSettings settings = read_point_settings(arguments);
  settings.request.label = arguments.text("--label");
  if (settings.request.label.empty()) arguments.refuse("--label", "the name of a column");
  io::validate(settings.request);
  settings.constraints = read_probability_constraints(arguments, settings.request);
  const std::optional<double> prior = read_prior(arguments);
  Predictions predictions(arguments);
  std::vector<std::filesystem::path> inputs = predictions.inputs();
  inputs.insert(inputs.end(), {settings.request.table, arguments.text("--plan")});

  Run run(arguments, point_files(predictions), std::move(inputs), Run::Others::share);
  FittedPoints points = read_points(run, arguments, settings);
  const Classes classes =
      concerning(fmt::format("{}, column {}", points.file, in_quotes(points.input.label_column)),
                 [&] { return find_classes(arguments, points.input, prior); });
  add_indicators(classes, points);
  predictions.read(run, points.model);
  fit_points(run, arguments, settings, points);
  write_classifier(run, arguments, points, classes, predictions);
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
                 prediction_options(), run_options()},
      .run = run_classify};
}

}  // namespace lamina::cli
