#include "drivers/fit_points.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "lamina/core/limits.hpp"
#include "lamina/core/table/text.hpp"

namespace lamina::cli {
namespace {

Box box_of_sites(const io::PointInput& input) {
  if (input.dimension() != 2) return {};
  const std::vector<double>& sites = input.sites;
  Box box{sites[0], sites[1], sites[0], sites[1]};
  for (std::size_t i = 0; i < sites.size(); i += 2) {
    box = {std::min(box.left, sites[i]), std::min(box.bottom, sites[i + 1]), std::max(box.right, sites[i]),
           std::max(box.top, sites[i + 1])};
  }
  return box;
}

}  // namespace

OptionGroup point_options(Option response) {
  return {
      "Data",
      {{"table", "TABLE", "a row for each datum: delimited text or xlsx", Takes::one, true},
       {"--coords", "X[,Y...]", "the columns of 1 to 4 coordinates", Takes::list, true},
       std::move(response),
       {"--covariates", "COL[,COL...]", "add unpenalised linear terms", Takes::list},
       {"--id", "COL", "names the rows in results and messages"},
       {"--lonlat", "", "the first two coordinates are degrees: project them", Takes::nothing},
       {"--crs", "CRS", "the system to project to (default: equal-area), or without --lonlat the table's"},
       {"--standardize", "range", "give each coordinate unit variance, or unit range", Takes::optional}}};
}

PointSettings read_point_settings(const Arguments& arguments) {
  PointSettings settings{.request = {.table = arguments.text("table"),
                                     .coordinates = arguments.columns("--coords"),
                                     .values = arguments.columns("--value"),
                                     .covariates = arguments.columns("--covariates"),
                                     .weights = arguments.text("--weights"),
                                     .id = arguments.text("--id"),
                                     .lonlat = arguments.has("--lonlat"),
                                     .crs = arguments.text("--crs")},
                         .smoothing = read_smoothing(arguments)};
  io::validate(settings.request);
  if (arguments.has("--standardize")) {
    const bool range = arguments.choice("--standardize", {"variance", "range"}) == "range";
    settings.standardize = range ? Standardize::range : Standardize::variance;
  }
  const Index lowest_order = std::ssize(settings.request.coordinates) / 2 + 1;
  settings.order =
      static_cast<int>(arguments.integer("--order", lowest_order, limits::highest_order).value_or(0));
  return settings;
}

FittedPoints read_points(Run& run, const Arguments& arguments, const PointSettings& settings) {
  FittedPoints points{.file = settings.request.table.string(),
                      .input = io::read_point_input(run.context(), settings.request)};
  const io::PointInput& input = points.input;
  for (const std::string& warning : input.warnings) run.warn(warning);
  if (const auto doubt = doubt_about_units(input, settings.request);
      doubt && settings.standardize == Standardize::no)
    run.warn(points.file + ": " + *doubt);
  const std::string weights = fold_case(settings.request.weights);
  if (weights == "se" || weights == "sd" || weights.ends_with("_se") || weights.ends_with("_sd")) {
    run.warn(fmt::format(
        "{}: {} is named like an error, but a larger weight means a better datum; give 1 / error^2",
        points.file, in_quotes(settings.request.weights)));
  }
  points.scales = concerning(points.file, [&] { return coordinate_scales(input, settings.standardize); });
  points.model = {.command = arguments.command,
                  .values = input.values.names,
                  .system = input.system,
                  .id_column = settings.request.id,
                  .coordinates = input.coordinates,
                  .covariates = input.covariates.names,
                  .lonlat = settings.request.lonlat,
                  .bounds = box_of_sites(input)};
  return points;
}

void fit_points(Run& run, const Arguments& arguments, const PointSettings& settings, FittedPoints& points) {
  const io::PointInput& input = points.input;
  const auto [plan, origin] =
      make_plan(run, arguments, points.file, point_values(input.sites, input.dimension()),
                {.order = settings.order,
                 .weights = input.weights,
                 .names = input.names,
                 .covariates = input.covariates.columns,
                 .covariate_names = input.covariates.names,
                 .scales = points.scales,
                 .solver = choose_solver(arguments, settings.smoothing, settings.constraints),
                 .only_lambda = only_lambda(arguments, settings.smoothing, settings.constraints)});
  points.n = plan.size();
  points.plan_origin = origin;
  warn_of_merging(run, points.file, "rows at one site", plan, input.names);
  for (std::size_t k = 0; k < input.values.names.size(); ++k) {
    points.model.fits.push_back(fit_column(run, points.file, input.values.names[k], plan,
                                           input.values.columns[k], settings.smoothing,
                                           settings.constraints));
  }
}

FittedTable fitted_table(const FittedPoints& points) {
  const io::NumberColumns& values = points.input.values;
  return {.ids = points.input.ids,
          .fits = points.model.fits,
          .names = values.names,
          .observed = {values.columns.begin(), values.columns.end()}};
}

}  // namespace lamina::cli
