#include "lamina/workflows/fit.hpp"

#include <fmt/format.h>

#include <tuple>

#include "lamina/core/limits.hpp"
#include "lamina/workflows/detail/point_job.hpp"

namespace lamina {

void validate(const FitOptions& options) {
  validate(request_of(options));
  const Index lowest = std::ssize(options.coordinates) / 2 + 1;
  const int order = options.spline.order;
  require_option(
      "order", order, order == 0 || (order >= lowest && order <= limits::highest_order),
      fmt::format(
          "a whole number from {} to {}{}", lowest, limits::highest_order,
          order > 0 && order < lowest
              ? fmt::format(", since in {} dimensions a spline of lower order has no value at a point",
                            options.coordinates.size())
              : ""));
  options.grid.validate();
  std::ignore = options.spline.smoothing.resolve();
  std::ignore = constraints_of(options);
}

FitResult fit(const Context& context, Table table, const FitOptions& options, Places places) {
  validate(options);
  if (options.values.empty()) throw InputError("no value column is named; give `value`");
  FitResult result{{.context = context}};
  Job job(context, result.warnings);
  take_points(job, std::move(table), options, "", result);
  fit_points(job, options, constraints_of(options), std::move(places), result);
  return result;
}

}  // namespace lamina
