#pragma once

#include <optional>
#include <span>

#include "lamina/smoothing/dense_smoother.hpp"
#include "lamina/smoothing/null_space.hpp"
#include "lamina/smoothing/search/criteria.hpp"

namespace lamina {

/// Fits any values at one lambda, in host memory, with a factor from the back end. It takes half the
/// operations of a DenseSmoother to make, and a quarter at lambda = 0, where the edf is known.
class CholeskySmoother final : public Smoother {
 public:
  /// Throws as DenseSmoother does.
  CholeskySmoother(const Context& context, SmoothingProblem problem, double lambda);

  /// Costs O(n^2). Nothing at another lambda, and in the rare cases that take a DenseSmoother to fit or to
  /// explain, as where rounding spoils the solve.
  [[nodiscard]] std::optional<Solution> fit_if_able(std::span<const double> values,
                                                    const SmoothingOptions& options) const override;
  /// Throws InputError in those cases.
  [[nodiscard]] Solution fit(std::span<const double> values, const SmoothingOptions& options) const override;

 private:
  [[nodiscard]] kernels::ConstMatrixView matrix() const;
  [[nodiscard]] std::vector<double> times_gram(std::span<const double> coefficients) const;

  Context context_;
  double lambda_;
  double lambda_unit_;
  double shift_;
  NullSpace null_space_;
  /// K above the diagonal. On the contrasts' part of the rest lies the factor L, or at lambda > 0 its
  /// inverse.
  kernels::DeviceMatrix gram_;
  std::vector<double> diagonal_;
  /// Nothing if the factorisation failed.
  std::optional<FitMeasures> measures_;
};

}  // namespace lamina
