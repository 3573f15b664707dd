#pragma once

#include <span>

#include "kernels/device_array.hpp"
#include "lamina/core/context.hpp"
#include "lamina/quadrature/functionals.hpp"

// Sums over every pair of nodes, for any dimension and order. They are the fast route between points, and the
// only one outside the plane or past order 4. At order 1 in the plane, one of the two sets must have the
// grid.
namespace lamina {

/// At order 1 in the plane, the radius of a node of level 0, which a scattered node has too; otherwise 0.
[[nodiscard]] double ring_radius(const Functionals& functionals, int order);

/// Whether each functional is one node of weight 1.
[[nodiscard]] bool are_points(const Functionals& functionals);

/// L_i L'_j E_m for the functionals L of `rows` and L' of `columns`, in the back end's memory.
[[nodiscard]] kernels::DeviceMatrix direct_gram(const Context& context, const Functionals& rows,
                                                const Functionals& columns, int order);

/// The sum of c_i L_i E_m at each node of `targets`.
[[nodiscard]] LargeVector<double> direct_field(const Context& context, const Functionals& sources, int order,
                                               std::span<const double> coefficients,
                                               const Functionals& targets);

}  // namespace lamina
