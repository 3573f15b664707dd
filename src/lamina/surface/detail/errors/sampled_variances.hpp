#pragma once

#include <memory>
#include <vector>

#include "lamina/smoothing/iterative/iterative_system.hpp"
#include "lamina/smoothing/iterative/local_kriging.hpp"
#include "lamina/surface/detail/errors/functional_sums.hpp"
#include "lamina/surface/detail/errors/neighbourhoods.hpp"
#include "lamina/thinplate/gram_operator.hpp"

namespace lamina {

/// Posterior variances of a thin plate spline in the plane, for a prior scale of 1, in time and memory that
/// grow about as n. Targets are in the space's frame. Several threads may use it at once. Where ranks
/// divide the nodes its calls are collective, and each rank gives targets of its own.
class SampledVariances {
 public:
  /// The space must outlive it. `problem` is that of the space, without its Gram matrix or covariates.
  SampledVariances(const SplineSpace& space, SmoothingProblem problem, double lambda);

  /// Of each target. One that spans very many data takes an iterative solve.
  [[nodiscard]] std::vector<double> of(const FunctionalSums& targets) const;
  /// At each node of the targets, which must share one level.
  [[nodiscard]] LargeVector<double> at_nodes(const Functionals& targets) const;
  [[nodiscard]] std::vector<double> leverages() const;
  /// A solver of the problem, which this must outlive.
  [[nodiscard]] IterativeSystem make_system() const;

 private:
  [[nodiscard]] Index size() const { return space_->functionals().size(); }
  [[nodiscard]] SparseFactor sparse_factor() const;
  class Neighbours;
  /// With the anchors if need be, in order.
  [[nodiscard]] std::vector<Index> completed(std::vector<Index> members) const;
  [[nodiscard]] std::vector<Index> around_nodes(const Functionals& target) const;
  [[nodiscard]] std::vector<double> by_solves(const FunctionalSums& targets) const;
  /// Of one target, which is the same on every rank.
  [[nodiscard]] double by_a_solve(IterativeSystem& system, const FunctionalSums& target) const;

  const SplineSpace* space_;
  SmoothingProblem problem_;
  double lambda_;
  double shift_;
  std::vector<Box> boxes_;
  std::vector<Index> anchors_;
  Neighbourhoods neighbourhoods_;
  Representers representers_;
  std::unique_ptr<const GramOperator> gram_;
  /// None at lambda = 0.
  std::unique_ptr<const PosteriorDraws> draws_;
};

}  // namespace lamina
