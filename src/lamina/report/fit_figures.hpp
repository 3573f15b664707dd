#pragma once

#include <span>
#include <string>
#include <vector>

#include "lamina/core/index.hpp"
#include "lamina/report/page.hpp"
#include "lamina/smoothing/options.hpp"

/// What any report on a smoothing fit shows.
namespace lamina::report {

/// The criterion, lambda, edf, the score and sigma.
[[nodiscard]] Facts smoothing_facts(const SmoothingSummary& summary);

/// A panel with the criterion against lambda and the choice marked, or the reason that there is no curve.
[[nodiscard]] std::string criterion_panel(const SmoothingSummary& summary);
/// The same against edf, for a method that has no lambda.
[[nodiscard]] std::string edf_curve_panel(const SmoothingSummary& summary);

/// The positions of the `count` finite residuals that are largest in size, largest first.
[[nodiscard]] std::vector<Index> largest_residuals(std::span<const double> residuals, Index count);

/// A chart of observed against fitted values, on which those at `named` carry `names`, one each.
[[nodiscard]] std::string observed_against_fitted(std::span<const double> observed,
                                                  std::span<const double> fitted,
                                                  std::span<const std::string> names,
                                                  std::span<const Index> named);

}  // namespace lamina::report
