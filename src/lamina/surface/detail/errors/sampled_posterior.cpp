#include "lamina/surface/detail/errors/sampled_posterior.hpp"

#include "lamina/quadrature/repeats.hpp"
#include "lamina/surface/detail/covariates.hpp"

namespace lamina {

SampledPosterior::SampledPosterior(const SplineSpace& space, SmoothingProblem problem, double lambda) {
  const Index n = space.functionals().size();
  const Index polynomial_entries = n * space.polynomials().size();
  if (std::ssize(problem.null_space) == polynomial_entries) {
    plain_.emplace(space, std::move(problem), lambda);
    return;
  }
  const std::span<const double> terms = problem.null_space;
  covariates_.emplace(first_equal(space.context(), space.functionals()), problem.weights,
                      terms.subspan(polynomial_entries));
  const std::vector<Index>& rows = covariates_->first_rows();
  if (covariates_->repeats() > 0) {
    distinct_ = std::make_unique<SplineSpace>(space.context(), space.frame(),
                                              space.functionals().select(rows), space.order());
  }
  const SplineSpace& places = distinct_ ? *distinct_ : space;
  // The places keep the shift, which is lambda times the number of data.
  const auto count = static_cast<double>(rows.size());
  const double their_lambda = lambda * static_cast<double>(n) / count;
  plain_.emplace(places,
                 SmoothingProblem{.null_space = select_rows(terms.first(polynomial_entries), n, rows),
                                  .weights = covariates_->place_weights(),
                                  .lambda_unit = problem.lambda_unit},
                 their_lambda);

  IterativeSystem system = plain_->make_system();
  const double positive_lambda = lambda > 0 ? their_lambda : 1e-9 * system.typical_lambda();
  covariates_->set_shift(positive_lambda * count / problem.lambda_unit, [&](const VectorBlock& block) {
    Solution fit = system.solve(block[0], their_lambda);
    splines_.emplace_back(places, fit.representer_coefficients, fit.null_coefficients);
    return VectorBlock{std::move(fit.representer_coefficients)};
  });
}

// An error in the effect moves a target by as much as the spline fails to follow the mixture there.
void SampledPosterior::add_effect(Index mixture, std::span<const double> smoothed,
                                  std::span<const double> covariates, std::span<double> variances) const {
  const CovariateTerms::Mixture& mixed = covariates_->mixtures()[mixture];
  const Index count = std::ssize(variances);
  for (Index j = 0; j < count; ++j) {
    double gap = -smoothed[j];
    for (Index k = 0; k * count < std::ssize(covariates); ++k)
      gap += mixed.shares[k] * covariates[j + k * count];
    variances[j] += gap * gap / mixed.precision;
  }
}

std::vector<double> SampledPosterior::of(const FunctionalSums& targets,
                                         std::span<const double> covariates) const {
  std::vector<double> variances = plain_->of(targets);
  for (Index k = 0; k < std::ssize(splines_); ++k)
    add_effect(k, splines_[k].apply(targets.joined(), Spline::Targets::own), covariates, variances);
  return variances;
}

LargeVector<double> SampledPosterior::at_nodes(const Functionals& targets) const {
  LargeVector<double> variances = plain_->at_nodes(targets);
  for (Index k = 0; k < std::ssize(splines_); ++k)
    add_effect(k, splines_[k].at_nodes(targets, Spline::Targets::own), {}, variances);
  return variances;
}

std::vector<double> SampledPosterior::leverages() const {
  return covariates_ ? covariates_->leverages(plain_->leverages()) : plain_->leverages();
}

}  // namespace lamina
