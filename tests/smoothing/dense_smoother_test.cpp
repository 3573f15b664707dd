#include <gmock/gmock.h>

#include <algorithm>
#include <cstdio>
#include <fstream>
#include <limits>

#include "lamina/core/error.hpp"
#include "tests/smoothing/point_problems.hpp"
#include "tests/support/files.hpp"

namespace lamina::testing {
namespace {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::DoubleNear;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Pointwise;
using ::testing::ThrowsMessage;

class DenseRoute : public ::testing::TestWithParam<bool> {
 protected:
  static DenseSmoother factorise(const PointProblem& problem, const Context& context = {}) {
    return problem.smoother({.eigensystem = GetParam()}, context);
  }
  static Solution fit(const PointProblem& problem, const SmoothingOptions& options = {}) {
    return factorise(problem).fit(problem.values, options);
  }
};

INSTANTIATE_TEST_SUITE_P(Both, DenseRoute, ::testing::Bool(),
                         [](const auto& route) { return route.param ? "eigensystem" : "band"; });

void spread_weights(PointProblem& problem, double ratio) {
  double step = 0;
  for (double& weight : problem.weights) weight = std::pow(ratio, std::fmod(step += 0.618034, 1.0));
}

/// Two tight clusters of sites resolve a surface that a spline of order 4 follows only at a tiny lambda.
PointProblem clustered_problem() {
  Sites sites = random_sites(200, 0);
  for (int i = 0; i < 200; ++i) {
    sites.x[i] = 0.02 * sites.x[i] + (i % 2 == 0 ? 0.5 : -0.5);
    sites.y[i] *= 0.02;
  }
  return plane_problem(sites, 4);
}

TEST_P(DenseRoute, MatchesEliminationAtAGivenLambda) {
  // The sizes leave no panel, a panel of one row, whole panels, and a ragged one.
  for (const int n : {4, 5, 35, 36, 67, 150}) {
    SCOPED_TRACE(n);
    PointProblem problem = plane_problem(random_sites(n));
    spread_weights(problem, 20);
    problem.lambda_unit = 50;
    const Solution found = fit(problem, {.lambda = 1e-3});
    const reference::DenseFit slow = problem.slow_fit(1e-3);
    EXPECT_THAT(found.fitted, Pointwise(DoubleNear(1e-11), slow.fitted));
    EXPECT_THAT(found.representer_coefficients, Pointwise(DoubleNear(1e-7), slow.representer_coefficients));
    EXPECT_THAT(found.null_coefficients, Pointwise(DoubleNear(1e-9), slow.null_coefficients));
    EXPECT_NEAR(found.summary.edf, slow.edf, 1e-9);
    EXPECT_NEAR(*found.summary.score / slow.gcv, 1, 1e-10);
    EXPECT_NEAR(*found.summary.sigma / slow.sigma, 1, 1e-10);
    EXPECT_NEAR(found.summary.penalty * 50 / slow.penalty, 1, 1e-10);
    EXPECT_EQ(found.summary.criterion, Criterion::fixed);
    EXPECT_THAT(found.summary.warnings, IsEmpty());
  }
}

TEST_P(DenseRoute, SearchesFindTheReferenceMinimum) {
  for (const int order : {2, 3}) {
    PointProblem problem = plane_problem(random_sites(90), order);
    spread_weights(problem, 3);
    for (const Criterion criterion : {Criterion::gcv, Criterion::gml}) {
      const SmoothingSummary found = fit(problem, {.criterion = criterion}).summary;
      const auto slow_score = [&](double step) {
        const reference::DenseFit slow = problem.slow_fit(found.lambda * std::exp(step));
        return criterion == Criterion::gcv ? slow.gcv : slow.gml;
      };
      const double step = 1e-3;
      const double below = slow_score(-step);
      const double at = slow_score(0);
      const double above = slow_score(step);
      EXPECT_NEAR(*found.score / at, 1, 1e-9);
      EXPECT_NEAR(step * (above - below) / (2 * (above + below - 2 * at)), 0, 1e-6);
      EXPECT_EQ(found.criterion, criterion);
      EXPECT_THAT(found.warnings, IsEmpty());
      EXPECT_TRUE(std::ranges::is_sorted(found.curve, {}, &CurvePoint::lambda));
      EXPECT_NEAR(found.curve.front().edf, 90, 0.01);
      EXPECT_NEAR(found.curve.back().edf, order * (order + 1) / 2.0, 0.01);
    }
  }
}

TEST_P(DenseRoute, FindsTheLowerOfTwoMinima) {
  EXPECT_NEAR(fit(two_wave_problem(0.10)).summary.edf, 8, 1);
  EXPECT_NEAR(fit(two_wave_problem(0.15)).summary.edf, 53, 1);
}

TEST_P(DenseRoute, InterpolatesAtZero) {
  const PointProblem problem = plane_problem(random_sites(150));
  const Solution found = fit(problem, {.lambda = 0});
  EXPECT_THAT(found.fitted, Pointwise(DoubleNear(1e-10), problem.values));
  EXPECT_NEAR(found.summary.penalty / problem.slow_fit(0).penalty, 1, 1e-9);
  EXPECT_EQ(found.summary.edf, 150);
  EXPECT_FALSE(found.summary.score || found.summary.sigma);
  EXPECT_THAT(found.summary.curve, IsEmpty());
}

TEST_P(DenseRoute, TakesExtremeLambdas) {
  const PointProblem problem = plane_problem(random_sites(40));
  for (const auto& [lambda, edf] : {std::pair(1e-300, 40), std::pair(1e308, 3)}) {
    const SmoothingSummary found = fit(problem, {.lambda = lambda}).summary;
    EXPECT_NEAR(found.edf, edf, 1e-9);
    EXPECT_TRUE(std::isfinite(*found.score));
  }
}

TEST_P(DenseRoute, IgnoresTheFrameOfTheCoordinates) {
  Sites sites = random_sites(120);
  const Solution unit = fit(plane_problem(sites));
  for (double& x : sites.x) x = 700 * x + 3000;
  for (double& y : sites.y) y = 700 * y - 900;
  const Solution moved = fit(plane_problem(sites));
  EXPECT_NEAR(moved.summary.lambda / unit.summary.lambda / (700 * 700), 1, 1e-7);
  EXPECT_THAT(moved.fitted, Pointwise(DoubleNear(1e-8), unit.fitted));
}

TEST_P(DenseRoute, IgnoresALargeOffset) {
  PointProblem problem = plane_problem(random_sites(120));
  for (double& value : problem.values) value = std::round(1024 * value) / 1024;
  const Solution plain = fit(problem);
  for (double& value : problem.values) value += 1e9;
  Solution offset = fit(problem);
  for (double& value : offset.fitted) value -= 1e9;
  EXPECT_NEAR(offset.summary.lambda / plain.summary.lambda, 1, 1e-6);
  EXPECT_THAT(offset.fitted, Pointwise(DoubleNear(1e-6), plain.fitted));
}

TEST_P(DenseRoute, TakesWeightsOverEightDecades) {
  PointProblem problem = plane_problem(random_sites(150));
  spread_weights(problem, 1e8);
  const DenseSmoother smoother = factorise(problem);
  for (const SmoothingOptions& options : {SmoothingOptions{}, {.lambda = 1e-5}, {.lambda = 0}}) {
    const Solution found = smoother.fit(problem.values, options);
    const reference::DenseFit slow = problem.slow_fit(found.summary.lambda);
    EXPECT_THAT(found.fitted, Pointwise(DoubleNear(1e-9), slow.fitted));
    EXPECT_NEAR(found.summary.edf, slow.edf, 1e-5);
  }
}

TEST_P(DenseRoute, ReturnsAPolynomialUnchanged) {
  const Sites sites = random_sites(50);
  PointProblem problem = plane_problem(sites);
  for (const auto& [level, slope] : {std::pair(0.0, 0.0), {7.3, 0.0}, {1e6, -2.0}}) {
    for (int i = 0; i < 50; ++i) problem.values[i] = level + slope * sites.x[i];
    const Solution found = fit(problem);
    EXPECT_THAT(found.representer_coefficients, Each(0.0));
    EXPECT_THAT(found.null_coefficients, Pointwise(DoubleNear(1e-9), {level, slope, 0.0}));
    EXPECT_THAT(found.fitted, Pointwise(DoubleNear(1e-9), problem.values));
    EXPECT_EQ(found.summary.sigma, 0.0);
    EXPECT_THAT(found.summary.warnings, ElementsAre(HasSubstr("lie on a polynomial")));
  }
}

TEST_P(DenseRoute, HandlesTheFewestData) {
  const PointProblem three = plane_problem(random_sites(3));
  const Solution exact = fit(three);
  EXPECT_THAT(exact.fitted, Pointwise(DoubleNear(1e-14), three.values));
  EXPECT_EQ(exact.summary.edf, 3);
  EXPECT_THAT(exact.summary.warnings, ElementsAre(HasSubstr("more data")));

  const SmoothingSummary four = fit(plane_problem(random_sites(4))).summary;
  EXPECT_NEAR(four.edf, 3, 0.01);
  EXPECT_THAT(four.warnings, ElementsAre(HasSubstr("too few")));

  const PointProblem five = plane_problem(random_sites(5));
  const Solution found = fit(five);
  EXPECT_THAT(found.fitted, Pointwise(DoubleNear(1e-12), five.slow_fit(found.summary.lambda).fitted));
}

TEST_P(DenseRoute, WarnsAtEitherEnd) {
  const PointProblem exact = plane_problem(random_sites(100, 0));
  EXPECT_THAT(fit(exact, {.criterion = Criterion::gcv}).summary.warnings,
              ElementsAre(HasSubstr("lower end")));
  const SmoothingSummary fallback = fit(exact).summary;
  EXPECT_EQ(fallback.criterion, Criterion::gml);
  EXPECT_THAT(fallback.warnings, Contains(HasSubstr("GCV runs to interpolation")));

  PointProblem zigzag = two_wave_problem(0);
  for (int i = 0; i < 200; ++i) zigzag.values[i] = i % 2;
  EXPECT_THAT(fit(zigzag).summary.warnings, ElementsAre(HasSubstr("upper end")));
}

TEST_P(DenseRoute, RefusesAGivenLambdaThatRoundingSpoils) {
  const PointProblem problem = clustered_problem();
  const DenseSmoother smoother = factorise(problem);
  try {
    (void)smoother.fit(problem.values, {.lambda = 0});
    FAIL() << "a spoilt fit was returned";
  } catch (const ConditioningError& error) {
    const std::string message = error.what();
    EXPECT_THAT(message, HasSubstr("lower the order"));
    const double advised = std::stod(message.substr(message.find("from about ") + 11));
    EXPECT_LE(smoother.fit(problem.values, {.lambda = advised}).summary.solve_residual, 1e-6);
  }
}

TEST_P(DenseRoute, FloorsASearchThatRoundingSpoils) {
  const SmoothingSummary found = fit(clustered_problem()).summary;
  EXPECT_LE(found.solve_residual, 1e-6);
  EXPECT_THAT(found.warnings, Contains(HasSubstr("floored")));
}

TEST_P(DenseRoute, FitsFromSeveralThreadsAtOnce) {
  const Context context({.threads = 3});
  const PointProblem problem = plane_problem(random_sites(100));
  const DenseSmoother smoother = factorise(problem, context);
  std::vector<double> edfs(6);
  context.parallel_for(6, [&](Index i) { edfs[i] = smoother.fit(problem.values).summary.edf; });
  EXPECT_THAT(edfs, Each(DoubleNear(fit(problem).summary.edf, 1e-7)));
}

TEST_P(DenseRoute, RefusesBadInput) {
  const double nan = std::numeric_limits<double>::quiet_NaN();
  const double infinity = std::numeric_limits<double>::infinity();
  Sites sites = random_sites(20);
  const PointProblem good = plane_problem(sites);
  for (const double bad : {-1.0, nan, infinity}) EXPECT_THROW(fit(good, {.lambda = bad}), InputError);
  EXPECT_THROW(fit(good, {.criterion = Criterion::fixed}), InputError);
  EXPECT_THROW((void)factorise(good).fit(std::vector<double>(19)), InputError);
  for (const double bad : {0.0, -1.0, nan, infinity}) {
    PointProblem problem = good;
    problem.weights[4] = bad;
    EXPECT_THAT([&] { fit(problem); }, ThrowsMessage<InputError>(HasSubstr("weight 5")));
  }
  PointProblem problem = good;
  problem.values[6] = nan;
  EXPECT_THAT([&] { fit(problem); }, ThrowsMessage<InputError>(HasSubstr("value 7")));
  problem.weights.pop_back();
  EXPECT_THROW(factorise(problem), InputError);
  EXPECT_THROW(factorise(plane_problem(random_sites(2))), InputError);
  for (int i = 0; i < 20; ++i) sites.y[i] = 0.3 * sites.x[i] + 0.1;
  EXPECT_THAT([&] { fit(plane_problem(sites)); },
              ThrowsMessage<InputError>(AllOf(HasSubstr("term 3"), HasSubstr("one line"))));
  EXPECT_THROW(factorise(good, Context({.memory = 1000})), LimitError);
}

TEST_P(DenseRoute, AgreesWithFieldsOnRainfall) {
  LAMINA_SKIP_WITHOUT("rainfall_stations.csv");
  std::ifstream file(real_data("rainfall_stations.csv"));
  Sites sites;
  for (std::string line; std::getline(file, line);) {
    double lon = 0;
    double lat = 0;
    double rain = 0;
    if (std::sscanf(line.c_str(), "%lf,%lf,%*f,%lf", &lon, &lat, &rain) != 3) continue;
    sites.x.push_back(lon);
    sites.y.push_back(lat);
    sites.z.push_back(rain);
  }
  const DenseSmoother smoother = factorise(plane_problem(sites));
  const SmoothingSummary searched = smoother.fit(sites.z).summary;
  EXPECT_NEAR(searched.lambda, 4.0473e-5, 1e-9);
  EXPECT_NEAR(searched.edf, 610.96, 0.01);
  EXPECT_NEAR(*searched.score, 97575.296, 1e-3);
  const Solution given = smoother.fit(sites.z, {.lambda = 1e-4});
  EXPECT_NEAR(given.summary.edf, 426.5649957, 1e-6);
  EXPECT_NEAR(*given.summary.sigma, 275.28463, 1e-5);
  EXPECT_THAT(std::vector(given.fitted.begin(), given.fitted.begin() + 3),
              Pointwise(DoubleNear(1e-5), {1282.306251, 1194.832142, 1251.802532}));
}

}  // namespace
}  // namespace lamina::testing
