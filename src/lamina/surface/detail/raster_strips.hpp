#pragma once

#include <functional>

#include "lamina/thinplate/frame.hpp"

namespace lamina {

/// Throws InputError for a grid with no cells, and LimitError for one whose raster does not fit in memory.
void require_raster(const Context& context, const Grid& grid);

/// Gives a value for each node of some places in a frame.
using NodeFunction = std::function<LargeVector<double>(const Functionals& places)>;

/// `function` at the centres of the chosen cells, and NaN elsewhere. It is called for strips of a bounded
/// number of cells, so its memory does not grow with the raster. Where ranks divide the nodes, each gives a
/// grid of its own, and all call the function equally often, some perhaps without places.
[[nodiscard]] Raster evaluate_in_strips(const Context& context, const Frame& frame, const Grid& grid,
                                        const CellMask& cells, const NodeFunction& function);

}  // namespace lamina
