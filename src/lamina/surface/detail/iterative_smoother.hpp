#pragma once

#include <mutex>

#include "lamina/smoothing/iterative/iterative_fit.hpp"
#include "lamina/thinplate/gram_operator.hpp"

namespace lamina {

/// The sparse factor on some `rows` of a space, whose `polynomials` and `centres` are given. Collective where
/// ranks divide the nodes.
[[nodiscard]] SparseFactor factor_on_rows(const SplineSpace& space, const GramOperator& gram,
                                          std::span<const Index> rows, std::span<const double> polynomials,
                                          const Functionals& centres, int neighbours);

/// What the iterative solver keeps of a thin plate problem in the plane. The space must outlive it.
class IterativeSmoother final : public Smoother {
 public:
  /// `problem` is that of the space, without its Gram matrix.
  IterativeSmoother(const SplineSpace& space, const SmoothingProblem& problem);

  /// Threads take turns.
  [[nodiscard]] Solution fit(std::span<const double> values, const SmoothingOptions& options) const override;
  /// Nothing for `loo`.
  [[nodiscard]] std::optional<Solution> fit_if_able(std::span<const double> values,
                                                    const SmoothingOptions& options) const override;
  /// The sparse factor of the preconditioner, which no fit changes. It knows nothing of covariates.
  [[nodiscard]] const SparseFactor& factor() const { return system_.value().factor(); }
  [[nodiscard]] const GramOperator& gram() const { return *gram_; }

 private:
  std::unique_ptr<const GramOperator> gram_;
  mutable std::mutex mutex_;
  mutable std::optional<IterativeSystem> system_;
};

}  // namespace lamina
