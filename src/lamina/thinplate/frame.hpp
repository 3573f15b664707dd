#pragma once

#include <optional>
#include <vector>

#include "lamina/core/context.hpp"
#include "lamina/quadrature/functionals.hpp"

namespace lamina {

/// The coordinates that sums are taken in: (x - centre) / unit, in which the data span at most 1.
///
/// With a grid, the centre is a corner of a cell and the unit is a power of two cells, so that lattice nodes
/// have exact binary coordinates however far from the origin the map lies.
struct Frame {
  std::vector<double> centre;
  double unit = 1;
  std::optional<Grid> grid;

  [[nodiscard]] static Frame around(const Context& context, const Functionals& functionals);

  /// Rewrites functionals in this frame, their grid too. Those on another grid become scattered.
  /// Throws InputError if the dimension differs.
  void normalise(const Context& context, Functionals& functionals) const;
};

}  // namespace lamina
