#include "lamina/workflows/classify.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <tuple>

#include "lamina/workflows/detail/point_job.hpp"

namespace lamina {
namespace {

/// A column with more distinct labels is more likely a measurement or an id.
constexpr Index most_classes = 20;

Constraints probability_constraints(const FitOptions& options) {
  const auto [min, max, tolerance] = options.spline.bounds;
  if (std::isinf(min.value_or(0)) || std::isinf(max.value_or(0)))
    throw InputError("`min` and `max` cannot be none; give a probability, from 0 to 1");
  require_option("min", min, min >= 0.0 && min <= 1.0, "a probability, from 0 to 1");
  require_option("max", max, max >= 0.0 && max <= 1.0, "a probability, from 0 to 1");
  return constraints_of(options, {.lower = 0.0, .upper = 1.0});
}

std::string list_labels(const PointInput& input, Index shown) {
  std::vector<std::string> quoted(input.labels.size());
  std::ranges::transform(input.labels, quoted.begin(), in_quotes);
  return list_names(quoted, shown);
}

Classes find_classes(const ClassifyOptions& asked, const PointInput& input) {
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
  if (count > 2 && !(asked.points.increasing.empty() && asked.points.decreasing.empty())) {
    throw InputError(
        fmt::format("the probabilities of {} classes cannot all rise or all fall; leave out `increasing` and "
                    "`decreasing`, or merge the labels into two",
                    count));
  }
  ClassOptions options{.prior = asked.prior, .weights = input.weights};
  if (!asked.positive.empty()) {
    const auto found = std::ranges::find(input.labels, read_label(asked.positive));
    if (found == input.labels.end()) {
      throw InputError(fmt::format("no row has the label {}; give `positive` one of {}",
                                   in_quotes(asked.positive), list_labels(input, most_classes)));
    }
    options.positive = found - input.labels.begin();
  }
  return Classes::of(input.labels, input.members, options);
}

/// Gives the input a value column of zeros and ones for each class that is fitted.
void add_indicators(const Classes& classes, FitResult& points) {
  PointInput& input = points.input;
  for (const Index k : classes.fitted()) {
    input.values.names.push_back(input.label_column + "=" + classes.labels[k]);
    input.values.columns.push_back(class_indicator(input.members, k));
  }
  points.model.values = input.values.names;
  points.model.classes = classes;
  points.model.label_column = input.label_column;
}

}  // namespace

void validate(const ClassifyOptions& options) {
  if (options.label.empty()) throw InputError("no column of labels is named; give `label`");
  validate(request_of(options.points, options.label));
  std::ignore = probability_constraints(options.points);
  validate(options.points);
  require_option("prior", options.prior, options.prior > 0.0 && options.prior < 1.0,
                 "a number strictly between 0 and 1");
}

ClassifyResult classify(const Context& context, Table table, const ClassifyOptions& options, Places places) {
  validate(options);
  ClassifyResult result{{{.context = context}}};
  Job job(context, result.warnings);
  take_points(job, std::move(table), options.points, options.label, result);
  const PointInput& input = result.input;
  const Classes classes =
      concerning(fmt::format("{}, column {}", input.source, in_quotes(input.label_column)),
                 [&] { return find_classes(options, input); });
  add_indicators(classes, result);
  fit_points(job, options.points, probability_constraints(options.points), std::move(places), result);

  std::vector<std::vector<double>> estimates(result.model.fits.size());
  std::ranges::transform(result.model.fits, estimates.begin(), &SurfaceFit::fitted);
  result.rows = classify(classes, estimates);
  result.training.rows = input.rows();
  for (Index row = 0; row < input.rows(); ++row)
    result.training.wrong += result.rows.classes[row] != input.members[row] ? 1 : 0;
  return result;
}

}  // namespace lamina
