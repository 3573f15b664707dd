#include "lamina/inverse/design.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "lamina/core/error.hpp"
#include "lamina/inverse/detail/plan_state.hpp"
#include "lamina/smoothing/search/criteria.hpp"

namespace lamina {

// The coefficients are mean + root x. The data over sigma see x through U D V', and leave it the covariance
// P = I - V diag(D^2 / (1 + D^2)) V'.
struct OptimalEstimator::State {
  State(InversePlan its_plan, const SplinePrior& prior, double its_sigma)
      : plan(std::move(its_plan)),
        sigma(its_sigma),
        root(inverse::as_matrix(prior.root, plan.basis().size())),
        mean(inverse::Vector::Zero(root.rows())),
        seen(inverse::times(plan.state().design, root) / sigma),
        gram(inverse::as_matrix(plan.basis().gram(0), root.rows())) {
    if (!prior.mean.empty()) mean = inverse::as_vector(prior.mean);
  }

  /// The symmetric root of P, times some columns.
  [[nodiscard]] inverse::Matrix shrunk(const inverse::Matrix& columns) const {
    const inverse::Vector lost = 1 - (1 + seen.values.array().square()).rsqrt();
    return columns - inverse::times(seen.v, lost.asDiagonal() * inverse::transposed_times(seen.v, columns));
  }

  /// The integral of the square of each column's spline.
  [[nodiscard]] inverse::Vector squared_norms(const inverse::Matrix& splines) const {
    return splines.cwiseProduct(inverse::times(gram, splines)).colwise().sum();
  }

  InversePlan plan;
  double sigma;
  inverse::Matrix root;
  inverse::Vector mean;
  inverse::Svd seen;
  inverse::Matrix gram;
};

OptimalEstimator::OptimalEstimator(InversePlan plan, const SplinePrior& prior, double sigma) {
  check_options({.sigma = sigma});
  inverse::check_prior(prior, plan.basis());
  state_ = std::make_shared<State>(std::move(plan), prior, sigma);
}

std::vector<double> OptimalEstimator::estimate(std::span<const double> values) const {
  const State& s = *state_;
  const inverse::Vector surprise =
      (s.plan.state().linearised(values) - inverse::times(s.plan.state().design, s.mean)) / s.sigma;
  const inverse::Vector gains = s.seen.values.array() / (1 + s.seen.values.array().square());
  return inverse::entries_of(
      s.mean +
      inverse::times(s.root, inverse::times(s.seen.v, gains.asDiagonal() *
                                                          inverse::transposed_times(s.seen.u, surprise))));
}

std::vector<double> OptimalEstimator::mean_squared_errors(std::span<const double> places) const {
  return inverse::entries_of(
      state_->shrunk(inverse::transposed_times(state_->root, inverse::basis_at(state_->plan.basis(), places)))
          .colwise()
          .squaredNorm());
}

double OptimalEstimator::integrated_error() const {
  return state_->squared_norms(state_->shrunk(state_->root.transpose()).transpose()).sum();
}

double OptimalEstimator::signal_freedom() const {
  const Eigen::ArrayXd squares = state_->seen.values.array().square();
  return (squares / (1 + squares)).sum();
}

std::vector<OptimalEstimator::Gain> OptimalEstimator::rank(const ForwardModel& candidates,
                                                           std::span<const double> weights) const {
  const State& s = *state_;
  const BSplineBasis& basis = s.plan.basis();
  if (candidates.low != basis.breaks().front() || candidates.high != basis.breaks().back() ||
      candidates.size < 1)
    throw InputError(
        fmt::format("the candidates span {} to {}; they must be measurements on the model's domain, {} to {}",
                    candidates.low, candidates.high, basis.breaks().front(), basis.breaks().back()));
  if (candidates.start && !s.plan.state().setting->model.start)
    throw InputError(
        "the candidates of a linear model must be linear too, as there is no profile to take them at");
  const std::vector<double> jacobian =
      inverse::response_of(candidates, basis, s.plan.state().profile, true).jacobian;
  const inverse::Matrix design =
      inverse::Whitener(candidates.size, weights, {}).whitened(inverse::as_matrix(jacobian, candidates.size));
  // A candidate that sees b'x takes P b b'P / (1 + b'P b) from P.
  const inverse::Matrix halves = s.shrunk(inverse::times(design, s.root).transpose() / s.sigma);
  const inverse::Matrix moves = s.shrunk(halves);
  const inverse::Vector errors = s.squared_norms(inverse::times(s.root, moves));
  std::vector<Gain> gains(candidates.size);
  for (Index j = 0; j < candidates.size; ++j) {
    const double variance = 1 + halves.col(j).squaredNorm();
    gains[j] = {j, errors[j] / variance, moves.col(j).squaredNorm() / variance};
  }
  std::ranges::sort(gains, {},
                    [](const Gain& gain) { return std::pair(-gain.error_removed, gain.candidate); });
  return gains;
}

}  // namespace lamina
