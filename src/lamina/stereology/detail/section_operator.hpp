#pragma once

#include <array>
#include <span>
#include <vector>

#include "lamina/bspline/basis.hpp"
#include "lamina/stereology/sections.hpp"

namespace lamina {

/// The expected number of sections with a radius above x, in a unit of area or of length, from one sphere of
/// radius r in each unit of volume: 2 (r^2 - x^2)^(1/2) for planes, and pi (r^2 - x^2) for lines; 0 if r <=
/// x.
[[nodiscard]] double sections_above(Probe probe, double x, double r);

/// The integrals of sections_above(probe, x, r) r^k over r from 0 to `to`, for k from 0 to 5, in closed form.
/// They have extra digits, for callers that take differences.
[[nodiscard]] std::array<long double, 6> section_moments(Probe probe, long double x, long double to);

/// The expected number of sections in each bin, with each B-spline as the spheres' number density by radius,
/// to rounding: a column for each B-spline.
[[nodiscard]] std::vector<double> section_matrix(Probe probe, std::span<const double> edges,
                                                 const BSplineBasis& basis);

}  // namespace lamina
