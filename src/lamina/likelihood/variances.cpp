#include "lamina/likelihood/variances.hpp"

#include <boost/math/tools/minima.hpp>

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

namespace lamina {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

MatrixXd as_columns(const VectorBlock& block, Index rows) {
  MatrixXd matrix(rows, std::ssize(block));
  for (Index k = 0; k < matrix.cols(); ++k) matrix.col(k) = VectorXd::Map(block[k].data(), rows);
  return matrix;
}

/// Effects with independent normal priors, given their information G = Z'PZ and their pull g = Z'Pz.
struct EffectPosterior {
  EffectPosterior(const MatrixXd& information, const VectorXd& pull, const VectorXd& priors) {
    const VectorXd roots = priors.cwiseSqrt();
    factor.compute(MatrixXd::Identity(pull.size(), pull.size()) +
                   roots.asDiagonal() * information * roots.asDiagonal());
    means = roots.cwiseProduct(factor.solve(roots.cwiseProduct(pull)));
    log_determinant = 2 * factor.matrixLLT().diagonal().array().log().sum();
    cost = log_determinant - pull.dot(means);
  }

  Eigen::LLT<MatrixXd> factor;
  VectorXd means;
  double log_determinant = 0;
  /// Twice the negative log marginal likelihood, up to a constant.
  double cost = 0;
};

/// Lets the prior of each continuous term leave the shared one, by a lognormal factor. Bands that tell the
/// same story stay together, and a band of noise beside a strong one is shrunk to nothing.
void part_priors(const MatrixXd& information, const VectorXd& pull, std::span<const Index> group,
                 VectorXd& priors) {
  constexpr double spread = 3;
  constexpr double stiffness = 2 / (spread * spread);
  for (int pass = 0; pass < 40; ++pass) {
    const EffectPosterior posterior(information, pull, priors);
    const MatrixXd inverse = posterior.factor.solve(MatrixXd::Identity(pull.size(), pull.size()));
    double mean = 0;
    for (const Index k : group) mean += std::log(priors[k]) / static_cast<double>(group.size());
    for (const Index k : group) {
      const double freedom = 1 - inverse(k, k);
      const double energy = posterior.means[k] * posterior.means[k] / priors[k];
      const double slope = freedom - energy + stiffness * (std::log(priors[k]) - mean);
      priors[k] *= std::exp(-slope / (std::max(freedom, energy) + stiffness));
    }
  }
}

/// The prior variance of each effect, by marginal likelihood.
VectorXd learn_priors(const MatrixXd& information, const VectorXd& pull,
                      std::span<const CellTerms::Term> terms) {
  // On standardised terms, this leaves an effect practically free.
  constexpr double vague = 1e4;
  constexpr int least_logarithm = -14;
  constexpr int most_logarithm = 3;
  VectorXd priors = VectorXd::Constant(pull.size(), vague);
  std::array<std::vector<Index>, 2> groups;
  for (Index k = 0; k < priors.size(); ++k) {
    if (terms[k].kind == TermKind::unshrunk) continue;
    groups.at(static_cast<std::size_t>(terms[k].kind)).push_back(k);
    priors[k] = 1;
  }
  for (int pass = 0; pass < (groups[0].empty() || groups[1].empty() ? 1 : 3); ++pass) {
    for (const std::vector<Index>& group : groups) {
      if (group.empty()) continue;
      const auto cost_at = [&](double logarithm) {
        for (const Index k : group) priors[k] = std::exp(logarithm);
        return EffectPosterior(information, pull, priors).cost;
      };
      std::pair<double, double> best{HUGE_VAL, 0};
      for (int at = least_logarithm; at <= most_logarithm; ++at) best = std::min(best, {cost_at(at), at});
      cost_at(boost::math::tools::brent_find_minima(cost_at, best.second - 1, best.second + 1, 16).first);
    }
  }
  if (groups[0].size() > 1) part_priors(information, pull, groups[0], priors);
  return priors;
}

MatrixXd unshrunk_covariance_of(const MatrixXd& information, const VectorXd& priors,
                                std::span<const CellTerms::Term> terms) {
  const VectorXd weak = priors.cwiseMax(1);
  VectorXd classes(weak.size());
  for (Index k = 0; k < weak.size(); ++k) classes[k] = terms[k].kind == TermKind::cover ? 1 : 0;
  const MatrixXd roots = weak.cwiseSqrt().asDiagonal();
  const MatrixXd centred = roots - roots * classes * classes.transpose() / std::max(1.0, classes.sum());
  return centred.transpose() * EffectPosterior(information, weak, weak).factor.solve(centred);
}

/// The greatest of score'x - x'Hx / 2 among steps that change no variance more than fivefold.
VariancePair bounded_step(const Eigen::Vector2d& score, const Eigen::Matrix2d& curvature,
                          std::array<bool, 2> free) {
  Eigen::Vector2d step = Eigen::Vector2d::Zero();
  for (int sweep = 0; sweep < 200; ++sweep) {
    for (const int k : {0, 1}) {
      if (free[k])
        step[k] = std::clamp(
            (score[k] - curvature(k, 1 - k) * step[1 - k]) / std::max(curvature(k, k), 1e-300), -0.8, 4.0);
    }
  }
  return {step[0], step[1]};
}

}  // namespace

VarianceStep step_variances(const NoisySystem& system, const NoisySystem::Solved& solved,
                            const Linearisation& data, std::span<const CellTerms::Term> terms,
                            const VectorXd& effects, const VariancePair& variances,
                            std::array<bool, 2> free) {
  const auto [surface, own] = variances;
  const Index n = std::ssize(data.values);
  const auto vector_of = [n](const std::vector<double>& values) { return VectorXd::Map(values.data(), n); };
  const VectorXd sampling = vector_of(data.sampling);
  const VectorXd noise = sampling.array() + own;
  const MatrixXd slopes = as_columns(data.slopes, n);
  const MatrixXd pulled = as_columns(system.estimate(data.slopes), n) / surface;

  // The step starts from the current effects, so that a rough P slows it down but does not move its end.
  VectorXd residuals = vector_of(solved.coefficients) / surface;
  MatrixXd information = slopes.transpose() * pulled;
  information = (information + information.transpose()).eval() / 2;
  const VectorXd pull = slopes.transpose() * residuals + information * effects;
  const VectorXd priors = learn_priors(information, pull, terms);
  const EffectPosterior posterior(information, pull, priors);
  const MatrixXd roots = priors.cwiseSqrt().asDiagonal();
  VarianceStep step{.effects = posterior.means,
                    .covariance = roots * posterior.factor.solve(roots),
                    .unshrunk_covariance = unshrunk_covariance_of(information, priors, terms),
                    .cost_of_effects = posterior.log_determinant +
                                       (posterior.means.array().square() / priors.array()).sum()};
  const VectorXd moved = pulled * (step.effects - effects);
  residuals -= moved;
  const VectorXd smooth =
      vector_of(solved.fitted) - slopes * (step.effects - effects) + noise.cwiseProduct(moved);

  // The diagonal of P, now with the effects integrated out.
  const VectorXd diagonal = vector_of(system.residual_shares()).cwiseQuotient(noise) -
                            (pulled * step.covariance).cwiseProduct(pulled).rowwise().sum();
  const double effect_edf =
      static_cast<double>(effects.size()) - step.covariance.diagonal().cwiseQuotient(priors).sum();
  step.edf = static_cast<double>(n) - noise.dot(diagonal);
  if (!free[0] && !free[1]) return step;

  // Each variance's part of the covariance, times the residuals; and P times that.
  MatrixXd parts(n, 2);
  parts << smooth, own * residuals;
  VectorBlock block{{smooth.begin(), smooth.end()}};
  if (free[1]) block.emplace_back(parts.col(1).begin(), parts.col(1).end());
  MatrixXd images = MatrixXd::Zero(n, 2);
  images.leftCols(std::ssize(block)) = as_columns(system.estimate(block), n) / surface;
  images -= pulled * (step.covariance * (pulled.transpose() * parts));

  const Eigen::Vector2d traces{step.edf - effect_edf - static_cast<double>(system.null_dimension()),
                               own * diagonal.sum()};
  // The weights move with the fit, which Laplace's determinant feels.
  const VectorXd leverages = 1 - sampling.cwiseProduct(diagonal).array();
  const VectorXd felt = leverages.cwiseProduct(vector_of(data.skews)).cwiseProduct(sampling);
  const Eigen::Vector2d score = (parts.transpose() * residuals - traces - images.transpose() * felt) / 2;
  const Eigen::Matrix2d curvature = (parts.transpose() * images + images.transpose() * parts) / 4;
  // Once the surface has this little freedom it is flat, and less variance would only bring in rounding.
  // An iterative solver's trace is off by about a millionth for each datum.
  const double flat = system.is_exact() ? 1e-6 : 1e-5 * static_cast<double>(n);
  step.change = bounded_step(score, curvature, {free[0] && (traces[0] > flat || score[0] > 0), free[1]});
  // The root of score x - curvature x^2 / 2 = -chi_square / 2.
  constexpr double chi_square = 3.84;
  const double root = std::sqrt(score[0] * score[0] + chi_square * std::max(curvature(0, 0), 0.0));
  if (free[0]) step.headroom = chi_square / std::max(root - score[0], 1e-12);
  const Eigen::Vector2d change(step.change[0], step.change[1]);
  step.gain = score.dot(change) - change.dot(curvature * change) / 2;
  return step;
}

}  // namespace lamina
