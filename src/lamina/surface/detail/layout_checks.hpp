#pragma once

#include <span>

#include "lamina/quadrature/functionals.hpp"
#include "lamina/surface/detail/covariates.hpp"

namespace lamina {

/// The order, or the default for 0. Throws InputError for a dimension or an order that there is no spline
/// for.
[[nodiscard]] int checked_order(const Functionals& functionals, int order);

/// Throws InputError if functionals in a Frame are too few to fix the polynomials of the order, or lie on a
/// line. `null_space` is T.
void require_spread(const Functionals& functionals, int order, std::span<const double> null_space);

/// Throws InputError if one of the covariates, the last columns of T, depends on those before
/// it.
void require_independent_covariates(std::span<const double> null_space, Index rows,
                                    const CovariateScaling& covariates);

}  // namespace lamina
