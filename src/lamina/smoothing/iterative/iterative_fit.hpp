#pragma once

#include <span>

#include "lamina/smoothing/iterative/iterative_system.hpp"

namespace lamina {

/// Chooses lambda by GCV, GML, `cp` or an edf, with a randomised trace, and solves. Throws InputError for
/// `loo`.
///
/// The preconditioner's own score is scanned a decade at a time over the whole range; its lowest point is
/// then refined by parabolas through the true score, or for GML by secants through its slope. The curve has
/// the true scores alone.
[[nodiscard]] Solution fit_iteratively(IterativeSystem& system, std::span<const double> values,
                                       const SmoothingOptions& options);

}  // namespace lamina
