#include "lamina/quadrature/density.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lamina/core/error.hpp"

namespace lamina {
namespace {

constexpr Index cells_per_call = 16'384;

/// The density at each node of a region.
std::vector<double> node_densities(const Functionals& means, Index region, const Density& density) {
  const double side = std::ldexp(means.grid->cell, -means.levels[region]);
  const Index end = means.starts[region + 1];
  std::vector<double> values;
  std::vector<Point> centres;
  for (Index first = means.starts[region]; first < end; first += cells_per_call) {
    centres.clear();
    for (Index j = first; j < std::min(end, first + cells_per_call); ++j)
      centres.push_back({means.node(j)[0], means.node(j)[1]});
    const std::vector<double> part = density(centres, side);
    if (part.size() != centres.size() ||
        std::ranges::any_of(part, [](double value) { return value < 0 || std::isinf(value); })) {
      throw InputError(fmt::format(
          "the density in region {} is negative, infinite or lacking; give a number from 0 for each cell",
          region + 1));
    }
    values.insert(values.end(), part.begin(), part.end());
  }
  return values;
}

}  // namespace

Population weigh_by_density(const Context& context, Functionals& means, std::span<const double> areas,
                            const Density& density) {
  const Stage stage(context, "density");
  const Index count = means.size();
  if (!means.grid || std::ssize(areas) != count || std::ssize(means.levels) != count ||
      std::ranges::count(means.levels, Functionals::scattered) > 0) {
    throw InputError("a density weighs means over regions on a grid; give those, and an area for each");
  }
  std::vector<double> densities;
  densities.reserve(means.nodes());
  for (Index i = 0; i < count; ++i) {
    std::ranges::copy(node_densities(means, i, density), std::back_inserter(densities));
    stage.report(static_cast<double>(means.starts[i + 1]) / static_cast<double>(means.nodes()));
  }
  return weigh_nodes(means, areas, densities);
}

Population weigh_nodes(Functionals& means, std::span<const double> areas, std::span<const double> densities) {
  const Index count = means.size();
  std::vector<double> shares;
  Population population{.people = std::vector<double>(count), .unknown = std::vector<double>(count)};
  for (Index i = 0; i < count; ++i) {
    shares.assign(densities.begin() + means.starts[i], densities.begin() + means.starts[i + 1]);
    double* weights = means.weights.data() + means.starts[i];
    for (Index j = 0; j < std::ssize(shares); ++j) {
      if (std::isnan(shares[j])) population.unknown[i] += weights[j];
      shares[j] = std::isnan(shares[j]) ? 0 : shares[j] * weights[j];
    }
    const double mean = std::reduce(shares.begin(), shares.end());
    population.people[i] = mean * areas[i];
    if (mean > 0) std::ranges::transform(shares, weights, [mean](double share) { return share / mean; });
  }
  return population;
}

}  // namespace lamina
