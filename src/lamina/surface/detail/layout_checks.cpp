#include "lamina/surface/detail/layout_checks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <vector>

#include "lamina/core/error.hpp"
#include "lamina/core/limits.hpp"

namespace lamina {
namespace {

/// For each of the first `count` columns of a table, the root mean square of what the columns before it
/// leave.
std::vector<double> novelties(std::span<const double> table, Index rows, Index count) {
  std::vector<double> columns(table.begin(), table.begin() + rows * count);
  std::vector<double> sizes;
  for (Index j = 0; j < count; ++j) {
    const double* pivot = columns.data() + j * rows;
    const double squared = std::transform_reduce(pivot, pivot + rows, pivot, 0.0);
    sizes.push_back(std::sqrt(squared / static_cast<double>(rows)));
    for (Index later = j + 1; later < count && squared > 0; ++later) {
      double* column = columns.data() + later * rows;
      const double share = std::transform_reduce(pivot, pivot + rows, column, 0.0) / squared;
      for (Index i = 0; i < rows; ++i) column[i] -= share * pivot[i];
    }
  }
  return sizes;
}

/// The root mean square distance of the centroids from the nearest hyperplane, to within a small factor. Some
/// axis crosses that plane steeply, so each takes a turn at coming last.
double thickness(const Functionals& functionals, std::span<const double> null_space) {
  const Index n = functionals.size();
  std::vector<double> linear(null_space.begin(), null_space.begin() + (functionals.dimension + 1) * n);
  double least = 1;
  for (int axis = 0; axis < functionals.dimension; ++axis) {
    std::rotate(linear.begin() + n, linear.begin() + 2 * n, linear.end());
    least = std::min(least, novelties(linear, n, functionals.dimension + 1).back());
  }
  return least;
}

}  // namespace

int checked_order(const Functionals& functionals, int order) {
  const int dimension = functionals.dimension;
  if (dimension > limits::dimensions) {
    throw LimitError(fmt::format("there are {} coordinates; the limit is {}", dimension, limits::dimensions));
  }
  const int lowest = dimension / 2 + 1;
  if (order == 0) return std::max(2, lowest);
  if (functionals.grid && (order < 1 || order > limits::highest_map_order)) {
    throw InputError(fmt::format("the order is {}; a map takes 1 to {}", order, limits::highest_map_order));
  }
  const auto is_scattered = [](int level) { return level == Functionals::scattered; };
  if (order == 1 && functionals.grid && std::ranges::none_of(functionals.levels, is_scattered)) return order;
  if (order < lowest || order > limits::highest_order) {
    throw InputError(fmt::format(
        "the order is {}; in {} dimensions it must be {} to {}{}", order, dimension, lowest,
        limits::highest_order,
        order > 0 && order < lowest ? ", since a spline of lower order has no value at a point there" : ""));
  }
  return order;
}

void require_spread(const Functionals& functionals, int order, std::span<const double> null_space) {
  const Index n = functionals.size();
  const Index needed = std::ssize(null_space) / n;
  const int dimension = functionals.dimension;
  const int coarsest = std::ranges::min(functionals.levels);
  const char* places = coarsest == Functionals::scattered ? "sites" : "regions";
  const char* flat = std::array{"at one point", "in a line", "in a plane", "in a hyperplane"}[dimension - 1];
  if (n < needed) {
    throw InputError(
        fmt::format("too few {}: order {} needs at least {} distinct ones, not all {}, and there are {}",
                    places, order, needed, flat, n));
  }
  // Cutting a region into cells moves its centroid by a small part of a cell, which must not pass for spread.
  const double least =
      coarsest == Functionals::scattered ? 1e-9 : std::ldexp(0.05 * functionals.grid->cell, -coarsest);
  if (order > 1 && thickness(functionals, null_space) < least) {
    throw InputError(
        fmt::format("the {} all lie {}, so the slope across it is unknown; a fit needs at least {} "
                    "that do not",
                    places, flat, dimension + 1));
  }
}

void require_independent_covariates(std::span<const double> null_space, Index rows,
                                    const CovariateScaling& covariates) {
  const Index count = covariates.size();
  if (count == 0) return;
  const Index terms = std::ssize(null_space) / rows;
  const std::vector<double> sizes = novelties(null_space, rows, terms);
  for (Index k = 0; k < count; ++k) {
    if (sizes[terms - count + k] < 1e-9) {
      throw InputError(
          fmt::format("{} is a combination of the coordinates' polynomial terms and of the "
                      "covariates before it, so its effect is unknown; leave it out",
                      covariates.name(k)));
    }
  }
}

}  // namespace lamina
