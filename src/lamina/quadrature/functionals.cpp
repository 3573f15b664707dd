#include "lamina/quadrature/functionals.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lamina/core/error.hpp"

namespace lamina {
namespace {

void check_dimension(int dimension) {
  if (dimension < 1) throw InputError(fmt::format("the dimension is {}; give 1 or more", dimension));
}

bool all_finite(const double* first, const double* last) {
  return std::all_of(first, last, [](double value) { return std::isfinite(value); });
}

void check_array_sizes(const Functionals& set) {
  check_dimension(set.dimension);
  if (set.starts.empty() || set.starts.front() != 0)
    throw InputError("the functionals' starts must begin with 0");
  if (std::ssize(set.weights) != set.nodes() || std::ssize(set.coordinates) != set.nodes() * set.dimension) {
    throw InputError(
        fmt::format("the functionals have {} nodes, {} weights and {} coordinates; give one weight and {} "
                    "coordinates a node",
                    set.nodes(), set.weights.size(), set.coordinates.size(), set.dimension));
  }
  if (std::ssize(set.levels) != set.size()) {
    throw InputError(fmt::format("there are {} functionals and {} levels; give a level for each", set.size(),
                                 set.levels.size()));
  }
  if (set.grid && set.dimension != 2) {
    throw InputError(
        fmt::format("functionals in {} dimensions cannot have a grid; leave it out", set.dimension));
  }
}

void check_functional(const Functionals& set, Index i, Index fewest_nodes) {
  const Index first = set.starts[i];
  const Index last = set.starts[i + 1];
  if (last < first + fewest_nodes || last > set.nodes()) {
    throw InputError(fmt::format("functional {} has no nodes of its own; the starts must rise", i + 1));
  }
  const double* coordinates = set.coordinates.data();
  if (!all_finite(coordinates + first * set.dimension, coordinates + last * set.dimension) ||
      !all_finite(set.weights.data() + first, set.weights.data() + last)) {
    throw InputError(
        fmt::format("functional {} has a coordinate or a weight that is not finite; mend or drop it", i + 1));
  }
  const int level = set.levels[i];
  if (level != Functionals::scattered && (level < 0 || !set.grid)) {
    throw InputError(fmt::format(
        "functional {} has level {}; give `scattered`, or a grid and a level of 0 or more", i + 1, level));
  }
}

}  // namespace

void Functionals::add(std::span<const double> node_coordinates, std::span<const double> node_weights,
                      int level) {
  if (std::ssize(node_coordinates) != std::ssize(node_weights) * dimension) {
    throw InputError(fmt::format("functional {} has {} coordinates for {} weights; give {} for each",
                                 size() + 1, node_coordinates.size(), node_weights.size(), dimension));
  }
  coordinates.insert(coordinates.end(), node_coordinates.begin(), node_coordinates.end());
  weights.insert(weights.end(), node_weights.begin(), node_weights.end());
  starts.push_back(std::ssize(weights));
  levels.push_back(level);
}

Functionals Functionals::select(std::span<const Index> indices) const {
  Index count = 0;
  for (const Index i : indices) {
    if (i < 0 || i >= size()) {
      throw InputError(fmt::format("index {} is not among those of the {} functionals", i, size()));
    }
    count += starts[i + 1] - starts[i];
  }
  Functionals chosen{.dimension = dimension, .grid = grid};
  chosen.coordinates.reserve(count * dimension);
  chosen.weights.reserve(count);
  for (const Index i : indices) {
    const Index length = starts[i + 1] - starts[i];
    chosen.add(std::span(coordinates).subspan(starts[i] * dimension, length * dimension),
               std::span(weights).subspan(starts[i], length), levels[i]);
  }
  return chosen;
}

void Functionals::validate() const {
  check_array_sizes(*this);
  for (Index i = 0; i < size(); ++i) check_functional(*this, i, 1);
}

void Functionals::validate_held() const {
  check_array_sizes(*this);
  for (Index i = 0; i < size(); ++i) check_functional(*this, i, 0);
}

Functionals point_values(std::span<const double> coordinates, int dimension) {
  check_dimension(dimension);
  if (std::ssize(coordinates) % dimension != 0) {
    throw InputError(fmt::format("{} coordinates do not make whole points; give {} for each",
                                 coordinates.size(), dimension));
  }
  const Index count = std::ssize(coordinates) / dimension;
  Functionals points{.dimension = dimension};
  points.starts.resize(count + 1);
  std::iota(points.starts.begin(), points.starts.end(), Index{0});
  points.coordinates.assign(coordinates.begin(), coordinates.end());
  points.weights.assign(count, 1.0);
  points.levels.assign(count, Functionals::scattered);
  return points;
}

}  // namespace lamina
