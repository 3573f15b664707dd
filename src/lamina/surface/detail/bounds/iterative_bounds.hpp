#pragma once

#include <span>

#include "lamina/surface/detail/bounds/surface_constraints.hpp"

namespace lamina {

/// Fits within bounds through the iterative solver, for up to hundreds of thousands of active nodes. Round by
/// round, it holds the deepest nodes of each hollow on their bound, solves, and lets go of those that pull
/// the wrong way. It ends when none does, and the volume beyond the bounds is within the tolerance.
///
/// `smoother` makes the fit without bounds, whose lambda is kept, except that an edf is met to 2% by a few
/// whole fits. The source must have bounds alone, with a positive tolerance. Throws as WorkingSet::solve
/// does.
[[nodiscard]] ConstrainedSolution fit_bounded_iteratively(const SurfacePlan::State& plan,
                                                          const Smoother& smoother,
                                                          std::span<const double> values,
                                                          const SmoothingOptions& options,

                                                          const SurfaceConstraints& source);

}  // namespace lamina
