#pragma once

#include <span>
#include <utility>
#include <vector>

#include "kernels/device_array.hpp"
#include "lamina/thinplate/field.hpp"

// Entries L_i L_j E_m by fast summation, for orders 1 to 4. Each functional must have a subtree of its own.
// With weights that sum to 1, entries are within about 1e-15 of the direct sums. Time is in proportion to the
// nodes plus the entries.
namespace lamina {

/// K, in the back end's memory.
[[nodiscard]] kernels::DeviceMatrix gram_matrix(const Context& context, const DeviceTree& functionals,
                                                int order);

/// A row for each of the `chosen` functionals of `rows`, and a column for each functional of `columns`. Both
/// fields must have been made without coefficients.
[[nodiscard]] kernels::DeviceMatrix cross_gram(const Context& context, const Field& rows,
                                               std::span<const Index> chosen, const Field& columns);

/// The entries at some pairs of a functional of `rows` and one of `columns`.
[[nodiscard]] std::vector<double> gram_entries(const Context& context, const Field& rows,
                                               const Field& columns,
                                               std::span<const std::pair<Index, Index>> pairs);

/// The diagonal of K alone.
[[nodiscard]] std::vector<double> gram_diagonal(const Context& context, const Field& functionals);

}  // namespace lamina
