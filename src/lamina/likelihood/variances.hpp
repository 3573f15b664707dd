#pragma once

#include <Eigen/Core>
#include <array>
#include <span>
#include <vector>

#include "lamina/likelihood/cell_terms.hpp"
#include "lamina/likelihood/noisy_system.hpp"

namespace lamina {

/// The counts as Gaussian data about the current fit. Their covariance is
///
///   surface K + own I + diag(sampling) + Z diag(priors) Z',
///
/// and the restricted likelihood of that model gives the steps for the effects and for the variances.
struct Linearisation {
  /// Less what the current effects explain.
  std::vector<double> values;
  /// The variance that the count itself has on the log scale.
  std::vector<double> sampling;
  /// The derivative of the logarithm of 1 / sampling by the fit; 0 for a region without data.
  std::vector<double> skews;
  /// Z.
  VectorBlock slopes;
};

/// The variances of the surface, and of each region's own effect.
using VariancePair = std::array<double, 2>;

struct VarianceStep {
  /// The effects that suit the linearisation best, and their posterior covariance.
  Eigen::VectorXd effects;
  Eigen::MatrixXd covariance;
  /// The same with no prior variance under 1, and with each class against the average class. An effect that
  /// is shrunk to nothing for want of data is not thereby known to be nothing.
  Eigen::MatrixXd unshrunk_covariance;
  /// The change in each variance as a share of it, and what the log likelihood should gain by that.
  VariancePair change{};
  double gain = 0;
  /// How far the surface's variance is below the top of its 95% interval, as a share of it.
  double headroom = 0;
  /// The degrees of freedom of the surface and the effects.
  double edf = 0;
  /// What the effects add to twice the negative log marginal likelihood.
  double cost_of_effects = 0;
};

/// A step of the average-information method, on Laplace's approximation to the marginal likelihood. The
/// system has the noise (own + sampling) / surface, and `solved` is its solution for the values. Only
/// variances that are `free` change; the priors of the effects are solved for in full.
[[nodiscard]] VarianceStep step_variances(const NoisySystem& system, const NoisySystem::Solved& solved,
                                          const Linearisation& data, std::span<const CellTerms::Term> terms,
                                          const Eigen::VectorXd& effects, const VariancePair& variances,
                                          std::array<bool, 2> free);

}  // namespace lamina
