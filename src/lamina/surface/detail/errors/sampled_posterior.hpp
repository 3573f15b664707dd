#pragma once

#include <memory>
#include <optional>

#include "lamina/smoothing/iterative/covariate_terms.hpp"
#include "lamina/surface/detail/errors/sampled_variances.hpp"

namespace lamina {

/// SampledVariances for a problem that may have covariates. A variance is that of the spline without them, on
/// the distinct places, plus what their unknown effects add. That part is exact, at a solve for each.
class SampledPosterior {
 public:
  /// The space must outlive it. `problem` is that of the space, without its Gram matrix.
  SampledPosterior(const SplineSpace& space, SmoothingProblem problem, double lambda);

  /// `covariates` holds the targets' scaled ones column after column, or nothing for zeros.
  [[nodiscard]] std::vector<double> of(const FunctionalSums& targets,
                                       std::span<const double> covariates) const;
  /// With the scaled covariates at 0.
  [[nodiscard]] LargeVector<double> at_nodes(const Functionals& targets) const;
  [[nodiscard]] std::vector<double> leverages() const;

 private:
  /// Adds what the effect of one mixture does, given its spline's values at the targets.
  void add_effect(Index mixture, std::span<const double> smoothed, std::span<const double> covariates,
                  std::span<double> variances) const;

  std::optional<CovariateTerms> covariates_;
  /// Null unless data share a place.
  std::unique_ptr<const SplineSpace> distinct_;
  std::optional<SampledVariances> plain_;
  /// The fit to each mixture of the covariates.
  std::vector<Spline> splines_;
};

}  // namespace lamina
