#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "lamina/core/large_vector.hpp"
#include "lamina/surface/surface_fit.hpp"

namespace lamina {

/// A relative risk, or NaN throughout where there is none.
struct RiskEstimate {
  double risk = NAN;
  double se = NAN;
  /// The limits of its 95% interval.
  double lower = NAN;
  double upper = NAN;
  /// The probability that it is above the threshold.
  double exceedance = NAN;
};

/// What goes with the fit of f to give one column's risks. The predictor, f plus the effects, is the
/// logarithm of the risk, or with trials the log odds.
struct RiskSurface {
  /// With trials, the overall share of cases, which a risk of 1 stands for.
  std::optional<double> probability;
  double threshold = 1;
  /// The lambda of the errors. Few cases leave the fit's own in doubt, and a flat map would then claim to be
  /// certain, so this is the least that the cases support.
  double lambda = 0;
  /// For each site: the predictor of its mean risk, the precision that its cases give that, and the cases
  /// that a risk of 1 would give, or 0 if those are unknown.
  std::vector<double> levels;
  std::vector<double> precisions;
  std::vector<double> expected;
  /// For each node, what the covariates add to f; empty if there are none.
  LargeVector<double> effects;
  /// For each node, how the predictor moves with each of some independent standard normal errors, which
  /// together are the uncertainty of the effects.
  std::vector<LargeVector<double>> doubts;
  /// If set, a fit with the posterior errors of f, whose factorisation can then be used again. It is not
  /// stored.
  std::optional<SurfaceFit> posterior;

  [[nodiscard]] double risk_at(double predictor) const;
  /// Its inverse, which is infinite for a risk that would be certainty or more.
  [[nodiscard]] double predictor_at(double risk) const;
  /// For a predictor whose posterior is normal.
  [[nodiscard]] RiskEstimate estimate(double predictor, double variance) const;
};

/// Whether the cases could have come from one risk everywhere.
struct ConstantRiskTest {
  /// Of the regions' cases from that risk.
  double deviance = 0;
  /// By simulation, so it is at least 1 / (draws + 1).
  double p = 1;
  Index draws = 0;
};

}  // namespace lamina
