#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "lamina/likelihood/count_fit.hpp"
#include "lamina/likelihood/risk_surface.hpp"
#include "lamina/quadrature/region.hpp"

namespace lamina {

/// The centre of each functional's nodes, by their weights.
[[nodiscard]] std::vector<Point> centres_of(const Context& context, const Functionals& regions);

/// Tests for any departure from one risk, from a broad trend to a single region. The regions are halved again
/// and again, by place, into groups of like size. Each round of halving has a deviance, and one more
/// statistic is the greatest deviance of any group against the rest. They are ranked among those of seeded
/// draws at the overall rate, and Fisher's sum of their log ranks is ranked in its turn.
[[nodiscard]] ConstantRiskTest test_constant_risk(const Context& context, std::span<const Point> centres,
                                                  const Counts& data, Index draws = 999,
                                                  std::uint64_t seed = 1);

}  // namespace lamina
