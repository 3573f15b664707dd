#include "lamina/surface/layout_checks.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "lamina/core/error.hpp"
#include "lamina/core/limits.hpp"

namespace lamina {
namespace {

/// The root mean square distance of the centroids from the nearest hyperplane, to within a small factor.
double thickness(const Functionals& functionals, std::span<const double> null_space) {
  const Index n = functionals.size();
  std::vector<std::vector<double>> columns;
  for (int column = 0; column <= functionals.dimension; ++column) {
    columns.emplace_back(null_space.begin() + column * n, null_space.begin() + (column + 1) * n);
  }
  const auto dot = [](const auto& a, const auto& b) {
    return std::transform_reduce(a.begin(), a.end(), b.begin(), 0.0);
  };
  double squared = 0;
  while (!columns.empty()) {
    const auto longest = std::ranges::max_element(columns, {}, [&](const auto& c) { return dot(c, c); });
    const std::vector<double> pivot = std::move(*longest);
    columns.erase(longest);
    squared = dot(pivot, pivot);
    if (squared == 0) break;
    for (auto& column : columns) {
      const double share = dot(column, pivot) / squared;
      for (Index i = 0; i < n; ++i) column[i] -= share * pivot[i];
    }
  }
  return std::sqrt(squared / static_cast<double>(n));
}

}  // namespace

void require_valid_order(const Functionals& functionals, int order) {
  if (functionals.dimension != 2) throw InputError("a surface needs two coordinates");
  if (order < limits::lowest_map_order || order > limits::highest_map_order) {
    throw InputError(fmt::format("the order is {}; a map takes {} to {}", order, limits::lowest_map_order,
                                 limits::highest_map_order));
  }
}

void require_spread(const Functionals& functionals, int order, std::span<const double> null_space) {
  const Index n = functionals.size();
  const Index needed = std::ssize(null_space) / n;
  const int coarsest = std::ranges::min(functionals.levels);
  const char* places = coarsest == Functionals::scattered ? "sites" : "regions";
  if (n < needed) {
    throw InputError(
        fmt::format("too few {}: order {} needs at least {} distinct ones, not all in a line, and "
                    "there are {}",
                    places, order, needed, n));
  }
  // Cutting a region into cells moves its centroid by a small part of a cell, which must not pass for spread.
  const double least =
      coarsest == Functionals::scattered ? 1e-9 : std::ldexp(0.05 * functionals.grid->cell, -coarsest);
  if (thickness(functionals, null_space) < least) {
    throw InputError(
        fmt::format("the {} all lie in a line, so the slope across it is unknown; a surface needs "
                    "at least three that do not",
                    places));
  }
}

}  // namespace lamina
