#pragma once

#include <optional>
#include <span>
#include <vector>

#include "lamina/core/index.hpp"
#include "lamina/core/large_vector.hpp"
#include "lamina/quadrature/grid.hpp"

namespace lamina {

/// Linear functionals, each a set of weighted nodes: L_i f is the sum of weights[j] f(node j) over
/// starts[i] <= j < starts[i + 1]. A point is one node, a region's mean is many, and a slope is two.
struct Functionals {
  /// The level of a functional whose nodes lie anywhere.
  static constexpr int scattered = -1;

  int dimension = 2;
  std::vector<Index> starts{0};
  /// `dimension` numbers for each node, node after node.
  LargeVector<double> coordinates;
  LargeVector<double> weights;

  /// The grid that `levels` refer to; only in the plane.
  std::optional<Grid> grid;
  /// For each functional: `scattered`, or l >= 0 if its nodes are distinct centres of the grid's cells
  /// halved l times. Sums between nodes of one level take a faster route.
  std::vector<int> levels;

  [[nodiscard]] Index size() const { return std::ssize(starts) - 1; }
  [[nodiscard]] Index nodes() const { return starts.back(); }
  /// False only where ranks divide the nodes, for a functional of another rank.
  [[nodiscard]] bool holds(Index i) const { return starts[i + 1] > starts[i]; }
  [[nodiscard]] std::span<const double> node(Index j) const {
    return {coordinates.data() + j * dimension, static_cast<std::size_t>(dimension)};
  }

  /// Appends a functional, given `dimension` coordinates for each weight.
  void add(std::span<const double> node_coordinates, std::span<const double> node_weights,
           int level = scattered);

  /// The functionals at `indices`, in that order.
  [[nodiscard]] Functionals select(std::span<const Index> indices) const;

  /// Throws InputError unless the arrays agree in size, each functional has a node, and all is finite.
  void validate() const;
  /// The same, but functionals may lack nodes.
  void validate_held() const;
};

/// The values at points, given `dimension` coordinates for each, point after point.
[[nodiscard]] Functionals point_values(std::span<const double> coordinates, int dimension);

}  // namespace lamina
