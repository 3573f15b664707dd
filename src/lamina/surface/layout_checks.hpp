#pragma once

#include <span>

#include "lamina/quadrature/functionals.hpp"

namespace lamina {

/// Throws InputError for a dimension or an order that there is no spline for.
void require_valid_order(const Functionals& functionals, int order);

/// Throws InputError if functionals in a Frame are too few to fix the polynomials of the order, or lie on a
/// line. `null_space` is T.
void require_spread(const Functionals& functionals, int order, std::span<const double> null_space);

}  // namespace lamina
