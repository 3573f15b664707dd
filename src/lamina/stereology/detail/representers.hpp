#pragma once

#include <span>

#include "lamina/bspline/spline_terms.hpp"
#include "lamina/stereology/sections.hpp"

namespace lamina {

/// The representer of the count in each bin, at the sphere radius s:
/// xi_i(s) = L_i Q(., s), in closed form. Q is the kernel of the functions whose derivatives below `order`
/// vanish at the first edge, with radii measured from there in units of the range up to `largest`.
[[nodiscard]] std::vector<long double> representers_at(Probe probe, std::span<const double> edges,
                                                       double largest, int order, double radius);

/// The matched quadrature of Nychka, Wahba, Goldfarb and Pugh (1984, section 2.2): each representer gives way
/// to the smoothest function that equals it at equally spaced radii.
struct MatchedRepresenters {
  BSplineBasis basis;
  SplineTerms terms;
  /// The counts of sections that each term expects.
  SplineTerms observed;
};

[[nodiscard]] MatchedRepresenters match_representers(Probe probe, std::span<const double> edges,
                                                     double largest, const SplinePenalty& penalty,
                                                     Index steps);

}  // namespace lamina
