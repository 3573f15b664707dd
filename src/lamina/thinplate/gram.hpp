#pragma once

#include "kernels/device_array.hpp"
#include "lamina/thinplate/device_tree.hpp"

namespace lamina {

/// K_ij = L_i L_j E_m by fast summation, in the back end's memory, for orders 2 to 4. Each functional must
/// have a subtree of its own. With weights that sum to 1, entries are within about 1e-15 of the direct sums.
/// Takes time in proportion to the nodes plus the entries.
[[nodiscard]] kernels::DeviceMatrix gram_matrix(const Context& context, const DeviceTree& functionals,
                                                int order);

}  // namespace lamina
