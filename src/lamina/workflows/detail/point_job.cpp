#include "lamina/workflows/detail/point_job.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "lamina/core/table/text.hpp"
#include "lamina/workflows/detail/point_scales.hpp"
#include "lamina/workflows/detail/predictor.hpp"
#include "lamina/workflows/detail/spline_job.hpp"

namespace lamina {
namespace {

Box box_of_sites(const PointInput& input) {
  if (input.dimension() != 2) return {};
  const std::vector<double>& sites = input.sites;
  Box box{sites[0], sites[1], sites[0], sites[1]};
  for (std::size_t i = 0; i < sites.size(); i += 2) {
    box = {std::min(box.left, sites[i]), std::min(box.bottom, sites[i + 1]), std::max(box.right, sites[i]),
           std::max(box.top, sites[i + 1])};
  }
  return box;
}

std::vector<int> axes_named(const std::vector<std::string>& names, std::string_view option,
                            const Table& coordinates) {
  std::vector<int> axes;
  for (const std::string& name : names) {
    const std::optional<Index> axis = coordinates.find(name);
    if (!axis) {
      throw InputError(fmt::format("{} names {}, which is not a coordinate; give one of `coords`: {}", option,
                                   in_quotes(name), coordinates.list_columns()));
    }
    axes.push_back(static_cast<int>(*axis));
  }
  return axes;
}

}  // namespace

PointRequest request_of(const FitOptions& options, const std::string& label) {
  return {options.coordinates, options.values, options.covariates, options.spline.weights,
          options.id,          options.lonlat, options.crs,        label,
          options.source_crs};
}

Constraints constraints_of(const FitOptions& options, Constraints otherwise) {
  Constraints constraints = options.spline.bounds.resolve(std::move(otherwise));
  const Table header("`coords`", options.coordinates, TableOrigin::other_text);
  constraints.increasing = axes_named(options.increasing, "`increasing`", header);
  constraints.decreasing = axes_named(options.decreasing, "`decreasing`", header);
  const auto both = std::ranges::find_first_of(constraints.increasing, constraints.decreasing);
  if (both == constraints.increasing.end()) return constraints;
  throw InputError(fmt::format(
      "`increasing` and `decreasing` both name {}; name it in one, or leave it out of `coords` for a surface "
      "that does not change along it",
      in_quotes(options.coordinates[*both])));
}

void take_points(Job& job, Table&& table, const FitOptions& options, const std::string& label,
                 FitResult& result) {
  result.input = prepare_points(job.context(), Table(std::move(table)), request_of(options, label));
  const PointInput& input = result.input;
  job.warn_each(input.warnings);
  if (options.standardize == Standardize::no) {
    if (const auto doubt = doubt_about_units(input, options)) job.warn(input.source + ": " + *doubt);
  }
  const std::string weights = fold_case(options.spline.weights);
  if (weights == "se" || weights == "sd" || weights.ends_with("_se") || weights.ends_with("_sd")) {
    job.warn(fmt::format(
        "{}: {} is named like an error, but a larger weight means a better datum; give 1 / error^2",
        input.source, in_quotes(options.spline.weights)));
  }
  result.scales = concerning(input.source, [&] { return coordinate_scales(input, options.standardize); });
  result.model = {.command = label.empty() ? "fit" : "classify",
                  .values = input.values.names,
                  .system = input.system,
                  .id_column = options.id,
                  .coordinates = input.coordinates,
                  .covariates = input.covariates.names,
                  .lonlat = options.lonlat,
                  .bounds = box_of_sites(input),
                  .source_crs = options.source_crs};
}

void fit_points(Job& job, const FitOptions& options, const Constraints& constraints, Places places,
                FitResult& result) {
  const PointInput& input = result.input;
  Predictor predictor(job, result.model, std::move(places),
                      {.grid = options.grid, .onto_id = options.onto_id, .se = options.spline.se});
  result.account =
      fit_columns(job,
                  {.source = input.source,
                   .repeats = "rows at one site",
                   .functionals = point_values(input.sites, input.dimension()),
                   .layout = {.weights = input.weights,
                              .names = input.names,
                              .covariates = input.covariates.columns,
                              .covariate_names = input.covariates.names,
                              .scales = result.scales},
                   .names = input.values.names,
                   .values = input.values.columns},
                  options.spline, options.spline.smoothing.resolve(), constraints, result.model.fits);
  result.predictions = std::move(predictor).predict(job, result.model);
}

}  // namespace lamina
