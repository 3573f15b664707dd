#pragma once

#include <optional>
#include <span>

#include "lamina/likelihood/count_fit.hpp"
#include "lamina/likelihood/split.hpp"

namespace lamina {

/// Fits the merged counts anew, effects and all, on a coarser lattice. `terms` are on the plan's nodes.
/// Nothing if there are too few regions to merge, or no counts.
[[nodiscard]] std::optional<SplitCheck> check_split(const SurfacePlan::State& plan, const CellTerms& terms,
                                                    const Counts& data, std::span<const double> areas,
                                                    const CountFitOptions& options);

}  // namespace lamina
