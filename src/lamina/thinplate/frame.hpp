#pragma once

#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "lamina/core/context.hpp"
#include "lamina/quadrature/functionals.hpp"

namespace lamina {

/// The coordinates that sums are taken in: (x - centre) / (unit scale), in which the data span at most 1.
///
/// With a grid, the centre is a corner of a cell and the unit is a power of two cells, so that lattice nodes
/// have exact binary coordinates however far from the origin the map lies.
struct Frame {
  std::vector<double> centre;
  double unit = 1;
  std::optional<Grid> grid;
  /// For each axis, the length that counts as 1 in the working coordinates. With a grid, ones.
  std::vector<double> scales;

  /// No scales stand for ones. Throws InputError unless they are positive, one to an axis, and without a
  /// grid.
  [[nodiscard]] static Frame around(const Context& context, const Functionals& functionals,
                                    std::vector<double> scales = {});

  /// Rewrites functionals in this frame, their grid too. Those on another grid become scattered.
  /// Throws InputError if the dimension differs.
  void normalise(const Context& context, Functionals& functionals) const;
  /// A place in the working coordinates.
  [[nodiscard]] std::vector<double> restored(std::span<const double> place) const;
  /// A checked copy of a caller's functionals, in this frame.
  [[nodiscard]] Functionals normalised(const Context& context, Functionals functionals) const;
};

/// The least and the greatest coordinate along an axis among the nodes, of which there must be some.
[[nodiscard]] std::pair<double, double> axis_range(const Context& context, const Functionals& functionals,
                                                   int axis);

}  // namespace lamina
