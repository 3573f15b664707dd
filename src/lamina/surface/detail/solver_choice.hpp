#pragma once

#include "lamina/surface/surface_plan.hpp"

// Which solver a plan takes, where it runs, and whether it fits.
namespace lamina {

/// Throws InputError if the iterative solver is asked for and cannot serve.
[[nodiscard]] bool takes_iterative_solver(const Context& context, const Functionals& functionals, int order,
                                          Index covariates, Solver asked);

/// Throws LimitError unless the dense solver fits in the host's memory.
void require_dense_memory(const Context& context, const Functionals& functionals, int order);

/// The fewest functionals to a rank for which dividing the nodes is worth while.
inline constexpr Index fewest_divided = 32;

/// Whether the iterative solver is the one for so many functionals, if it can do what is asked.
[[nodiscard]] bool prefers_iterating(const Context& context, Index size, int order, Solver asked);

/// The context in which a plan works, on whichever back end suits it. If that divides the nodes, the
/// functionals keep only this rank's.
[[nodiscard]] Context context_for(Context context, Functionals& functionals, int order, bool iterative,
                                  const SurfaceOptions& options);

}  // namespace lamina
