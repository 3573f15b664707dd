#pragma once

#include "lamina/surface/surface_plan.hpp"

// Which solver a plan takes, where it runs, and whether it fits.
namespace lamina {

/// Throws InputError if the iterative solver is asked for and cannot serve.
[[nodiscard]] bool takes_iterative_solver(const Context& context, const Functionals& functionals, int order,
                                          Index covariates, Solver asked);

[[nodiscard]] Context context_for(const Context& context, const Functionals& functionals, int order,
                                  bool iterative);

/// Throws LimitError unless the dense solver fits in the host's memory.
void require_dense_memory(const Context& context, const Functionals& functionals, int order);

}  // namespace lamina
