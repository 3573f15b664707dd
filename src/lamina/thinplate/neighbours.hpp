#pragma once

#include <span>
#include <vector>

#include "lamina/core/context.hpp"
#include "lamina/quadrature/functionals.hpp"

namespace lamina {

/// Orders points in the plane from coarse to fine: `first`, and then always the farthest from all before it.
/// Returns, for each point in that order, `count` + 1 entries: the point, and its nearest predecessors,
/// padded with -1. Takes time in proportion to about n log n.
[[nodiscard]] std::vector<Index> nearest_predecessors(const Context& context, const Functionals& points,
                                                      std::span<const Index> first, int count);

}  // namespace lamina
