#pragma once

#include <vector>

#include "lamina/core/context.hpp"
#include "lamina/core/index.hpp"
#include "lamina/quadrature/functionals.hpp"

namespace lamina {

/// For each functional, the lowest index of one that equals it to rounding; its own if there is none lower.
///
/// Nodes are equal if no coordinate differs by more than 2e-9 of the longest extent of all nodes, or by a few
/// units in the last place. Functionals are equal if, with equal nodes paired in any order, their weights
/// differ in all by at most 1e-7 of their absolute sum. Equality carries along chains, so the groups do not
/// depend on the order of the functionals. Costs O(nodes + n log n). Throws as Functionals::validate does.
[[nodiscard]] std::vector<Index> first_equal(const Functionals& functionals);
/// The same for valid ones whose nodes may be divided among ranks, which keep equal ones together.
[[nodiscard]] std::vector<Index> first_equal(const Context& context, const Functionals& held);

}  // namespace lamina
