#include "lamina/likelihood/count_fit.hpp"

#include <gmock/gmock.h>

#include <Eigen/Dense>
#include <numbers>

#include "lamina/core/random.hpp"
#include "lamina/likelihood/risk_posterior.hpp"
#include "lamina/quadrature/coverage.hpp"
#include "lamina/surface/detail/states.hpp"
#include "tests/support/random_regions.hpp"

namespace lamina::testing {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using ::testing::DoubleNear;
using ::testing::Pointwise;

/// Squares of four by four cells, with counts about a smooth rate.
struct CountedSquares {
  CountedSquares(int side, double size, bool is_binomial = false)
      : means(region_means(square_regions(side), Grid::with_cells({0, 0, 1, 1}, 4 * side))),
        sizes(side * side, size),
        binomial(is_binomial) {
    RandomStream random(7);
    for (Index i = 0; i < means.size(); ++i) {
      const auto node = means.node(means.starts[i]);
      const double rate = 0.2 * std::exp(0.6 * std::sin(5 * node[0]) * std::cos(4 * node[1]));
      counts.push_back(std::min(static_cast<double>(random.poisson(size * rate)), size));
    }
  }

  [[nodiscard]] CountFit fit(const CountFitOptions& options, Solver solver = Solver::dense,
                             NodeCovariates covariates = {}) const {
    const Context context;
    const auto plan = SurfacePlan::State::prepare(context, means, {.order = 1, .solver = solver});
    const CellTerms terms(context, plan->space->functionals(), sizes, std::move(covariates));
    const Counts data{counts, sizes, binomial};
    return fit_count_columns(*plan, *NoisySystem::of(*plan), terms, {&data, 1}, options)[0];
  }

  [[nodiscard]] std::vector<RiskEstimate> risks(const CountFitOptions& options,
                                                Solver solver = Solver::dense) const {
    const Context context;
    const auto plan = SurfacePlan::State::prepare(context, means, {.order = 1, .solver = solver});
    const CellTerms terms(context, plan->space->functionals(), sizes, {});
    const Counts data{counts, sizes};
    const auto system = NoisySystem::of(*plan);
    const CountFit found = fit_count_columns(*plan, *system, terms, {&data, 1}, options)[0];
    const RiskSurface surface = risk_surface_of(*plan, *system, terms, found);
    return RiskPosterior(SurfaceFit(std::make_shared<SurfaceFit::State>(plan, found.surface)), surface)
        .of_sites();
  }

  /// Each region's representer at each node by plain sums, and then the constant.
  [[nodiscard]] MatrixXd slow_field() const {
    const Index n = means.size();
    const double ring = means.grid->cell * std::exp(-0.805086721950087);
    MatrixXd field = MatrixXd::Ones(means.nodes(), n + 1);
    for (Index j = 0; j < means.nodes(); ++j) {
      for (Index i = 0; i < n; ++i) {
        field(j, i) = 0;
        for (Index k = means.starts[i]; k < means.starts[i + 1]; ++k) {
          const double distance =
              std::hypot(means.node(j)[0] - means.node(k)[0], means.node(j)[1] - means.node(k)[1]);
          field(j, i) -= means.weights[k] * std::log(std::max(distance, ring)) / (2 * std::numbers::pi);
        }
      }
    }
    return field;
  }

  /// The same equations by full Newton steps: n lambda c = y - mean, and the c sum to 0.
  [[nodiscard]] std::vector<double> slow_log_rates(double lambda) const {
    const Index n = means.size();
    const MatrixXd field = slow_field();
    VectorXd x = -VectorXd::Unit(n + 1, n);
    std::vector<double> log_rates(n);
    for (int step = 0; step < 30; ++step) {
      const VectorXd odds = (field * x).array().exp();
      VectorXd misses = VectorXd::Zero(n + 1);
      MatrixXd slopes = MatrixXd::Zero(n + 1, n + 1);
      for (Index i = 0; i < n; ++i) {
        double rate = 0;
        for (Index j = means.starts[i]; j < means.starts[i + 1]; ++j) {
          const double rest = binomial ? 1 / (1 + odds[j]) : 1;
          rate += means.weights[j] * odds[j] * rest;
          slopes.row(i) += sizes[i] * means.weights[j] * odds[j] * rest * rest * field.row(j);
        }
        log_rates[i] = std::log(binomial ? rate / (1 - rate) : rate);
        misses[i] = static_cast<double>(n) * lambda * x[i] + sizes[i] * rate - counts[i];
        slopes(i, i) += static_cast<double>(n) * lambda;
        misses[n] += x[i];
        slopes(n, i) = 1;
      }
      x -= slopes.partialPivLu().solve(misses);
    }
    return log_rates;
  }

  Functionals means;
  std::vector<double> counts;
  std::vector<double> sizes;
  bool binomial;
};

TEST(CountFit, AtAGivenLambdaItSolvesTheEquationsThatASlowNewtonSolves) {
  for (const bool binomial : {false, true}) {
    const CountedSquares map(6, 40, binomial);
    const std::vector<double> expected = map.slow_log_rates(0.02);
    for (const Solver solver : {Solver::dense, Solver::iterative}) {
      const CountFit fit = map.fit({.lambda = 0.02, .tolerance = 1e-7}, solver);
      EXPECT_TRUE(fit.converged);
      EXPECT_THAT(fit.log_rates, Pointwise(DoubleNear(1e-6), expected));
    }
  }
}

TEST(CountFit, ARisksErrorIsThatOfTheInverseHessian) {
  const CountedSquares map(6, 40);
  const std::vector<double> log_rates = map.slow_log_rates(0.02);
  const MatrixXd field = map.slow_field();
  // The regions' means of f have the covariance K / (n lambda), and a nearly flat prior on their level.
  MatrixXd prior(36, 36);
  for (Index i = 0; i < 36; ++i) prior.row(i) = field.block(16 * i, 0, 16, 36).colwise().mean() / (36 * 0.02);
  const VectorXd precisions = 40 * VectorXd::Map(log_rates.data(), 36).array().exp();
  const MatrixXd posterior =
      ((prior.array() + 1e5).matrix().inverse() + MatrixXd(precisions.asDiagonal())).inverse();
  for (const auto& [solver, tolerance] : {std::pair{Solver::dense, 1e-5}, {Solver::iterative, 0.09}}) {
    const std::vector<RiskEstimate> risks = map.risks({.lambda = 0.02, .tolerance = 1e-7}, solver);
    for (Index i = 0; i < 36; ++i)
      EXPECT_NEAR(risks[i].se / risks[i].risk / std::sqrt(posterior(i, i)), 1, tolerance);
  }
}

TEST(CountFit, IntervalsHoldRisksThatFewCasesHardlyShow) {
  CountedSquares map(6, 8);
  RandomStream random(2);
  const auto truth = [](Index i) {
    return std::exp(0.3 * std::sin(1.2 * std::fmod(i, 6)) * std::cos(0.15 * static_cast<double>(i)));
  };
  double held = 0;
  for (int sample = 0; sample < 100; ++sample) {
    for (Index i = 0; i < 36; ++i) map.counts[i] = static_cast<double>(random.poisson(8 * truth(i)));
    const std::vector<RiskEstimate> risks = map.risks({});
    for (Index i = 0; i < 36; ++i) held += risks[i].lower < truth(i) && truth(i) < risks[i].upper ? 1 : 0;
  }
  EXPECT_NEAR(held / 3600, 0.955, 0.035);
}

TEST(CountFit, TheChosenLambdaHasTheBestMarginalLikelihood) {
  for (const bool binomial : {false, true}) {
    const CountedSquares map(10, 15, binomial);
    const SmoothingSummary chosen = map.fit({.tolerance = 1e-6}).surface.summary;
    for (const double factor : {0.9, 1.1})
      EXPECT_GT(map.fit({.lambda = factor * chosen.lambda, .tolerance = 1e-6}).surface.summary.score,
                chosen.score)
          << factor;
  }
}

TEST(CountFit, TheIterativeSolverChoosesAsTheDenseOneDoes) {
  const CountedSquares map(24, 100);
  const CountFit dense = map.fit({.own_effects = true}, Solver::dense);
  const CountFit iterative = map.fit({.own_effects = true}, Solver::iterative);
  // Sixteen probes leave about 3% of error in an edf near 100.
  EXPECT_NEAR(iterative.surface.summary.edf, dense.surface.summary.edf, 0.12 * dense.surface.summary.edf);
  EXPECT_THAT(iterative.log_rates, Pointwise(DoubleNear(0.03), dense.log_rates));
}

TEST(CountFit, EffectsOfAContinuousTermAndOfClassesAreRecovered) {
  CountedSquares map(12, 1e6);
  RandomStream random(3);
  NodeCovariates covariates{{"height", "useless"}, {{}, {}}, {"field", "town"}, {{}, {}}};
  for (Index i = 0; i < map.means.size(); ++i) {
    const double level = random.normal();
    const double towns = 0.4 * random.uniform();
    map.counts[i] = 0;
    for (Index j = map.means.starts[i]; j < map.means.starts[i + 1]; ++j) {
      const double height = level + 2 * random.uniform();
      const float town = random.uniform() < towns ? 1 : 0;
      covariates.columns[0].push_back(static_cast<float>(height));
      covariates.columns[1].push_back(static_cast<float>(random.normal()));
      covariates.shares[0].push_back(1 - town);
      covariates.shares[1].push_back(town);
      map.counts[i] += map.sizes[i] * map.means.weights[j] * std::exp(0.7 * height + 3 * town);
    }
  }
  const Context context;
  const std::vector<CellTerms::Term> terms = CellTerms(context, map.means, map.sizes, covariates).terms();
  const CountFit fit = map.fit({.own_effects = true}, Solver::dense, covariates);
  EXPECT_NEAR(fit.effects[0] / terms[0].spread, 0.7, 0.01);
  EXPECT_NEAR(fit.effects[1] / terms[1].spread, 0, 0.01);
  EXPECT_NEAR(fit.effects[3] - fit.effects[2], 3, 0.03);
}

}  // namespace
}  // namespace lamina::testing
