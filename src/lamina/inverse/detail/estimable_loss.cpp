#include <fmt/format.h>

#include "lamina/core/error.hpp"
#include "lamina/inverse/detail/plan_state.hpp"

// Section 5.2 of O'Sullivan (1986). A functional is estimable if it is c'X for some combination c of the
// data.
namespace lamina::inverse {
namespace {

/// A column of the coefficients of c on the spectrum's directions, for each functional.
Matrix combinations_for(const InversePlan::State& plan, const std::vector<std::vector<double>>& functionals) {
  // A combination that magnifies the noise by more than the inverse of this estimates nothing.
  constexpr double cut = 1e-8;
  const Svd svd(plan.spectrum().loadings, cut);
  Matrix combinations(svd.u.rows(), std::ssize(functionals));
  for (Index j = 0; j < combinations.cols(); ++j) {
    const Vector functional = as_vector(functionals[j]);
    if (functional.size() != svd.v.rows() || !functional.allFinite() || functional.isZero(0))
      throw InputError(fmt::format(
          "functional {} of the loss needs a value on each of {} B-splines, not all 0", j + 1, svd.v.rows()));
    const Vector seen = transposed_times(svd.v, functional);
    if (const double missed = (functional - times(svd.v, seen)).norm() / functional.norm(); missed > 1e-6) {
      throw InputError(fmt::format(
          "functional {} of the loss is not estimable: every combination of the data misses it by {:.2g} of "
          "its size or more; choose another, or add measurements",
          j + 1, missed));
    }
    combinations.col(j) = times(svd.u, seen.cwiseQuotient(svd.values));
  }
  return combinations;
}

}  // namespace

ScoreMinimum search_for_loss(const InversePlan::State& plan, const Vector& components,
                             const InverseFitOptions& options) {
  const Criterion criterion = options.smoothing.criterion;
  if (criterion == Criterion::gml) throw InputError("gml takes no loss; use gcv, loo or cp");
  const Spectrum& spectrum = plan.spectrum();
  Matrix combinations = combinations_for(plan, options.loss);
  if (criterion != Criterion::cp) combinations.colwise().normalize();
  const Matrix squares = combinations.cwiseAbs2();
  const double sigma = options.smoothing.sigma.value_or(0);
  const Context& context = plan.setting->context;
  return minimise_score(context, spectrum.grid(context), [&](double lambda) -> std::optional<CurvePoint> {
    const Vector removed = spectrum.removed(lambda);
    // c'(I - H)z and c'(I - H)c.
    const Vector residuals = combinations.transpose() * removed.cwiseProduct(components);
    const Vector freedom = squares.transpose() * removed;
    const double score = criterion == Criterion::cp
                             ? residuals.squaredNorm() + sigma * sigma * (squares.sum() - 2 * freedom.sum())
                         : criterion == Criterion::loo ? residuals.cwiseQuotient(freedom).squaredNorm()
                                                       : (residuals / freedom.mean()).squaredNorm();
    return CurvePoint{lambda, score / static_cast<double>(residuals.size()),
                      static_cast<double>(removed.size()) - removed.sum()};
  });
}

}  // namespace lamina::inverse
