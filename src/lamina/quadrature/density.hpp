#pragma once

#include <functional>
#include <span>
#include <vector>

#include "lamina/core/context.hpp"
#include "lamina/quadrature/functionals.hpp"

namespace lamina {

/// The mean number of people to a unit of area in each of some square cells, or NaN where it is unknown.
using Density = std::function<std::vector<double>(std::span<const Point> centres, double side)>;

struct Population {
  /// For each region.
  std::vector<double> people;
  /// For each region, the share of its area where the density is unknown, which counts as empty.
  std::vector<double> unknown;
};

/// Turns what region_means() gave into means over people: each weight is multiplied by the density in its
/// node's cell, and they sum to 1 again. Nodes and levels stay as they are, nodes of weight 0 included. A
/// region without people keeps its weights. `areas` are the regions', in the unit that the density is per.
///
/// `density` is called on this thread, for a bounded number of cells at a time. Throws InputError if it is
/// negative or infinite, or if the functionals lie on no grid.
[[nodiscard]] Population weigh_by_density(const Context& context, Functionals& means,
                                          std::span<const double> areas, const Density& density);

/// The same, given the density at each node: finite and not negative, or NaN.
[[nodiscard]] Population weigh_nodes(Functionals& means, std::span<const double> areas,
                                     std::span<const double> densities);

}  // namespace lamina
