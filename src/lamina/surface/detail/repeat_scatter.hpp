#pragma once

#include <span>

#include "lamina/smoothing/options.hpp"
#include "lamina/surface/detail/merging.hpp"

namespace lamina {

/// The scatter of the rows' `values` about their sites' `means`, or an empty one if the repeats are too few
/// to measure the noise. Rows that are merely copied count as one, since they would show a noise of 0.
[[nodiscard]] RepeatScatter scatter_among_repeats(const Merging& merging, std::span<const double> values,
                                                  std::span<const double> means);

}  // namespace lamina
