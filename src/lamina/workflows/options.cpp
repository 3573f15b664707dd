#include "lamina/workflows/options.hpp"

#include <fmt/format.h>

#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/workflows/detail/job.hpp"

namespace lamina {

SmoothingOptions LambdaChoice::resolve(const SmoothingOptions& otherwise) const {
  if ((criterion || lambda) && edf)
    throw InputError("`lambda` and `edf` cannot go together; each sets the amount of smoothing, so give one");
  require_option("edf", edf, edf > 0.0, "a number above 0");
  require_option("sigma", sigma, sigma > 0.0, "a number above 0");
  require_option("lambda", lambda, lambda >= 0.0, "a criterion, or a number that is not negative");
  SmoothingOptions options = otherwise;
  if (criterion) options = {.criterion = *criterion};
  if (lambda) options = {.criterion = Criterion::fixed, .lambda = std::abs(*lambda)};
  if (edf) options = {.criterion = Criterion::edf, .edf = edf};
  options.sigma = sigma;
  if (options.criterion == Criterion::cp && !options.sigma) {
    throw InputError("`lambda cp` needs `sigma`; give the noise's standard deviation, or use `lambda gcv`");
  }
  if (options.lambda == 0.0 && options.sigma) {
    throw InputError(
        "`sigma` says that the data are noisy, but lambda is 0, which takes them as exact; leave `sigma` "
        "out, or give another `lambda`");
  }
  return options;
}

Constraints BoundChoice::resolve(Constraints otherwise) const {
  Constraints constraints = std::move(otherwise);
  const auto bound = [](double value) {
    return std::isinf(value) ? std::nullopt : std::optional<Bound>(value);
  };
  if (min) constraints.lower = bound(*min);
  if (max) constraints.upper = bound(*max);
  if (constraints.lower && constraints.upper && constraints.lower->value > constraints.upper->value) {
    throw InputError(fmt::format("`min` {}{} is above `max` {}, so no surface meets both; change one of them",
                                 constraints.lower->value, min ? "" : " (the default here)",
                                 constraints.upper->value));
  }
  require_option("bound_tolerance", tolerance, tolerance >= 0.0 && tolerance < 1.0,
                 "a share from 0 to below 1");
  constraints.tolerance = tolerance.value_or(constraints.tolerance);
  return constraints;
}

void GridChoice::validate() const {
  require_option("cell", cell, cell > 0.0, "a number above 0");
  if (cell && cells)
    throw InputError(
        "`cell` and `grid` cannot go together; give either the size of a cell or the number of cells");
}

Grid GridChoice::over(const Box& box) const {
  return cell ? Grid::with_cell_size(box, *cell) : Grid::with_cells(box, cells.value_or(default_cells));
}

}  // namespace lamina
