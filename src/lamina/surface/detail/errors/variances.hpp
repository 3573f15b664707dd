#pragma once

#include <span>
#include <vector>

#include "lamina/smoothing/posterior.hpp"
#include "lamina/surface/detail/errors/functional_sums.hpp"

namespace lamina {

/// Posterior variances of a thin plate spline, for a prior scale of 1. Targets are in the space's frame, and
/// `covariates` holds their scaled covariates column after column, or nothing for zeros.
class Variances {
 public:
  /// The space must outlive it.
  Variances(const SplineSpace& space, Posterior posterior);

  /// Of each target, by one solve each.
  [[nodiscard]] std::vector<double> of(const FunctionalSums& targets,
                                       std::span<const double> covariates) const;

  /// At each node of the targets, taken as a point; the covariates are by node. Many nodes in the plane go by
  /// tiles, and their standard deviations are then within `tile_tolerance` of those of of().
  [[nodiscard]] LargeVector<double> at_nodes(const Functionals& targets,
                                             std::span<const double> covariates) const;

  /// As a share of the standard deviation; where that is under a hundredth of the largest, of that hundredth.
  static constexpr double tile_tolerance = 1e-4;

  [[nodiscard]] const SplineSpace& space() const { return *space_; }
  [[nodiscard]] const Representers& representers() const { return representers_; }
  [[nodiscard]] const Posterior& posterior() const { return posterior_; }
  /// The targets applied to the null space, a column for each.
  [[nodiscard]] kernels::HostMatrix null_products(const Functionals& targets,
                                                  std::span<const double> covariates) const;

 private:
  [[nodiscard]] bool agree_with_solves(std::span<const double> variances, const Functionals& targets,
                                       std::span<const double> covariates) const;

  const SplineSpace* space_;
  Representers representers_;
  Posterior posterior_;
  /// The features of each unit vector of (k, t), once tiles have needed them.
  mutable std::shared_ptr<const kernels::HostMatrix> unit_features_;
};

}  // namespace lamina
