#include <gmock/gmock.h>

#include <numbers>
#include <numeric>

#include "lamina/core/error.hpp"
#include "lamina/surface/detail/states.hpp"
#include "lamina/surface/surface_plan.hpp"
#include "tests/reference/kriging.hpp"
#include "tests/support/files.hpp"
#include "tests/support/numbers.hpp"

namespace lamina {
namespace {

using ::testing::HasSubstr;
using testing::relative_difference;
using ::testing::ThrowsMessage;
using testing::uniform_numbers;

/// Weighted, noisy points with a covariate.
struct Survey {
  explicit Survey(int dimension, Index n = 60)
      : sites(point_values(uniform_numbers(1, n * dimension, -1, 2), dimension)),
        weights(uniform_numbers(2, n, 0.2, 3)),
        covariates{uniform_numbers(3, n, 100, 140)},
        values(uniform_numbers(4, n, -0.3, 0.3)) {
    for (Index i = 0; i < n; ++i) values[i] += std::sin(2 * sites.node(i)[0]) + 0.05 * covariates[0][i];
  }

  [[nodiscard]] SurfacePlan plan(int order = 0) const {
    return {Context(), sites, {.order = order, .weights = weights, .covariates = covariates}};
  }
  [[nodiscard]] reference::Kriging kriging(int order, double lambda) const {
    return {sites, order, reference::noise_of(lambda, weights), covariates};
  }

  Functionals sites;
  std::vector<double> weights;
  Covariates covariates;
  std::vector<double> values;
};

class EveryDimension : public ::testing::TestWithParam<std::pair<int, int>> {};

TEST_P(EveryDimension, ValuesErrorsAndLeveragesEqualTheBorderedSystem) {
  const auto [dimension, order] = GetParam();
  const Survey survey(dimension);
  const double lambda = 1e-5;
  const SurfaceFit fit = survey.plan(order).fit(survey.values, {.lambda = lambda, .sigma = 0.2});
  const reference::Kriging kriging = survey.kriging(order, lambda);

  Functionals targets = point_values(uniform_numbers(5, 20 * dimension, -1, 2), dimension);
  targets.add(uniform_numbers(6, 3 * dimension), std::vector{0.5, 0.7, -0.2});
  const Covariates covariates{uniform_numbers(7, 21, 90, 150)};
  EXPECT_LT(relative_difference(fit.evaluate(targets, covariates),
                                kriging.predict(survey.values, targets, covariates)),
            1e-9);
  EXPECT_LT(relative_difference(fit.standard_errors(targets, covariates),
                                kriging.deviations(0.04 / (60 * lambda), targets, covariates)),
            1e-8);
  std::vector<double> leverages;
  for (const auto& row : kriging.weights(survey.sites, survey.covariates))
    leverages.push_back(row[leverages.size()]);
  EXPECT_LT(relative_difference(fit.leverages(), leverages), 1e-9);
  EXPECT_NEAR(fit.summary().edf, std::reduce(leverages.begin(), leverages.end()), 1e-8);
}

bool is_fully_factorised(const SurfacePlan& plan) {
  return dynamic_cast<const DenseSmoother*>(plan.state()->smoother.current().get()) != nullptr;
}

TEST_P(EveryDimension, APlanForOneLambdaEqualsTheBorderedSystem) {
  const auto [dimension, order] = GetParam();
  const Survey survey(dimension, 150);
  const auto plan_for = [&, m = order](double lambda) {
    return SurfacePlan(
        Context(), survey.sites,
        {.order = m, .weights = survey.weights, .covariates = survey.covariates, .only_lambda = lambda});
  };
  const double lambda = 1e-5;
  const SurfacePlan plan = plan_for(lambda);
  const SurfaceFit fit = plan.fit(survey.values, {.lambda = lambda});
  EXPECT_FALSE(is_fully_factorised(plan));

  const reference::Kriging kriging = survey.kriging(order, lambda);
  const std::vector<double> fitted = kriging.predict(survey.values, survey.sites, survey.covariates);
  EXPECT_LT(relative_difference(fit.fitted(), fitted), 1e-9);
  EXPECT_LT(relative_difference(fit.evaluate(survey.sites, survey.covariates), fitted), 1e-9);
  double edf = 0;
  double squares = 0;
  for (Index i = 0; const auto& row : kriging.weights(survey.sites, survey.covariates)) {
    edf += row[i];
    squares += survey.weights[i] * std::pow(survey.values[i] - fitted[i], 2);
    ++i;
  }
  EXPECT_NEAR(fit.summary().edf, edf, 1e-7);
  EXPECT_NEAR(fit.summary().sigma.value_or(0), std::sqrt(squares / (150 - edf)), 1e-9);

  // It is only a hint.
  EXPECT_LT(relative_difference(plan_for(1).fit(survey.values, {.lambda = lambda}).fitted(), fitted), 1e-9);
}

INSTANTIATE_TEST_SUITE_P(AndOrder, EveryDimension,
                         ::testing::Values(std::pair(1, 1), std::pair(1, 2), std::pair(1, 3), std::pair(2, 2),
                                           std::pair(2, 3), std::pair(2, 5), std::pair(3, 2), std::pair(3, 3),
                                           std::pair(4, 3)));

TEST(Points, APlanForLambdaZeroInterpolatesOrExplainsWhyNot) {
  const Survey survey(2, 400);
  const auto plan = [&](int order) {
    return SurfacePlan(Context(), survey.sites, {.order = order, .only_lambda = 0});
  };
  const SurfacePlan sound = plan(2);
  const SurfaceFit fit = sound.fit(survey.values, {.lambda = 0});
  EXPECT_FALSE(is_fully_factorised(sound));
  EXPECT_LT(relative_difference(fit.evaluate(survey.sites), survey.values), 1e-8);
  EXPECT_EQ(fit.summary().edf, 400);
  EXPECT_THAT(sound.fit(std::vector(400, 2.5), {.lambda = 0}).fitted(),
              ::testing::Each(::testing::DoubleEq(2.5)));
  EXPECT_FALSE(is_fully_factorised(sound));
  (void)sound.fit(survey.values);
  EXPECT_TRUE(is_fully_factorised(sound));
  EXPECT_THAT([&] { (void)plan(8).fit(survey.values, {.lambda = 0}); },
              ThrowsMessage<ConditioningError>(HasSubstr("larger lambda")));
}

TEST(Points, TheDefaultOrderIsTheSmallestFromTwo) {
  EXPECT_EQ(Survey(1).plan().order(), 2);
  EXPECT_EQ(Survey(3).plan().order(), 2);
  EXPECT_EQ(Survey(4).plan().order(), 3);
  EXPECT_THAT([] { return Survey(4).plan(2); }, ThrowsMessage<InputError>(HasSubstr("must be 3 to")));
}

TEST(Points, LeaveOneOutEqualsRefittingWithoutEachDatum) {
  const Survey survey(2, 45);
  const SmoothingSummary summary = survey.plan().fit(survey.values, {.criterion = Criterion::loo}).summary();
  const auto refitted = [&](double lambda) {
    double sum = 0;
    for (Index i = 0; i < 45; ++i) {
      // Noise this large takes a datum out.
      std::vector<double> noise = reference::noise_of(lambda, survey.weights);
      noise[i] = 1e25;
      const reference::Kriging without(survey.sites, 2, noise, survey.covariates);
      const double guess =
          without.predict(survey.values, survey.sites.select(std::vector{i}), {{survey.covariates[0][i]}})[0];
      sum += survey.weights[i] * std::pow(survey.values[i] - guess, 2) / 45;
    }
    return sum;
  };
  EXPECT_EQ(summary.criterion, Criterion::loo);
  EXPECT_NEAR(*summary.score / refitted(summary.lambda), 1, 1e-9);
  EXPECT_GT(refitted(summary.lambda * 1.1), *summary.score);
  EXPECT_GT(refitted(summary.lambda / 1.1), *summary.score);
}

TEST(Points, UnbiasedRiskEqualsItsDenseFormula) {
  const Survey survey(2);
  const SmoothingSummary summary =
      survey.plan().fit(survey.values, {.criterion = Criterion::cp, .sigma = 0.2}).summary();
  const auto risk = [&](double lambda) {
    const auto influence = survey.kriging(2, lambda).weights(survey.sites, survey.covariates);
    double sum = 0;
    for (Index i = 0; i < 60; ++i) {
      const double fitted =
          std::inner_product(influence[i].begin(), influence[i].end(), survey.values.begin(), 0.0);
      sum += survey.weights[i] * std::pow(survey.values[i] - fitted, 2) + 2 * 0.04 * influence[i][i];
    }
    return sum / 60 - 0.04;
  };
  EXPECT_NEAR(*summary.score, risk(summary.lambda), 1e-11);
  EXPECT_GT(risk(summary.lambda * 1.1), *summary.score);
  EXPECT_GT(risk(summary.lambda / 1.1), *summary.score);
  EXPECT_EQ(summary.sigma, 0.2);
  EXPECT_THAT([&] { return survey.plan().fit(survey.values, {.criterion = Criterion::cp}); },
              ThrowsMessage<InputError>(HasSubstr("give sigma")));
}

TEST(Points, ATargetEdfIsMetOverItsWholeRange) {
  const Survey survey(2);
  const SurfacePlan plan = survey.plan();
  for (const double edf : {4.0, 4.0001, 17.5, 59.9999, 60.0}) {
    const std::vector<double> leverages = plan.fit(survey.values, {.edf = edf}).leverages();
    EXPECT_NEAR(std::reduce(leverages.begin(), leverages.end()), edf, 1e-7);
  }
  EXPECT_THAT([&] { return plan.fit(survey.values, {.edf = 3.9}); },
              ThrowsMessage<InputError>(HasSubstr("from 4")));
}

TEST(Points, TheSearchFindsTheLowerOfTwoMinima) {
  std::vector<double> x(200);
  for (int i = 0; i < 200; ++i) x[i] = i / 199.0;
  const SurfacePlan plan(Context(), point_values(x, 1));
  for (const auto& [ripple, edf] : {std::pair(0.10, 8.0), std::pair(0.15, 53.0)}) {
    std::vector<double> y(200);
    for (int i = 0; i < 200; ++i) {
      const double angle = 2 * std::numbers::pi * x[i];
      y[i] = std::sin(angle) + ripple * std::sin(20 * angle) + 0.3 * std::sin((i + 1.0) * (i + 1));
    }
    EXPECT_NEAR(plan.fit(y, {.criterion = Criterion::gcv}).summary().edf, edf, 1);
  }
}

TEST(Points, ScalesActAsDividedCoordinates) {
  const Survey survey(2);
  Functionals stretched = survey.sites;
  for (Index j = 0; j < 60; ++j) stretched.coordinates[2 * j] *= 1000;
  const SurfaceFit scaled =
      SurfacePlan(Context(), stretched, {.scales = {1000, 1}}).fit(survey.values, {.lambda = 1e-3});
  const reference::Kriging kriging(survey.sites, 2, std::vector<double>(60, 0.06));
  EXPECT_LT(relative_difference(scaled.evaluate(stretched), kriging.predict(survey.values, survey.sites)),
            1e-10);
}

TEST(Points, ASiteMergesOnlyWithEqualCovariates) {
  Survey survey(2);
  for (const Index row : {10, 20, 30})
    std::copy_n(survey.sites.coordinates.begin(), 2, &survey.sites.coordinates[2 * row]);
  survey.covariates[0][30] = survey.covariates[0][10];
  EXPECT_EQ(survey.plan().merged(), (std::vector<std::vector<Index>>{{10, 30}}));
  // n falls from 60 to 59 in the objective.
  const SurfaceFit fit = survey.plan().fit(survey.values, {.lambda = 1e-3 * 60 / 59});
  EXPECT_LT(relative_difference(fit.fitted(), survey.kriging(2, 1e-3).predict(survey.values, survey.sites,
                                                                              survey.covariates)),
            1e-10);
}

TEST(Points, CovariateEffectsAreInTheirOwnUnits) {
  Survey survey(2);
  for (Index i = 0; i < 60; ++i) survey.values[i] = survey.sites.node(i)[1] - 0.25 * survey.covariates[0][i];
  EXPECT_NEAR(survey.plan().fit(survey.values).covariate_effects().at(0), -0.25, 1e-12);
  for (Index i = 0; i < 60; ++i) survey.covariates[0][i] = 3 * survey.sites.node(i)[1];
  EXPECT_THAT([&] { return survey.plan(); },
              ThrowsMessage<InputError>(HasSubstr("covariate 1 is a combination")));
}

// The values at the given lambda are those of fields 14.1, Tps(scale.type = "unscaled").
TEST(Points, RainfallAgreesWithFields) {
  LAMINA_SKIP_WITHOUT("rainfall_stations.csv");
  std::ifstream file(testing::real_data("rainfall_stations.csv"));
  std::vector<double> places;
  std::vector<double> rain;
  std::string line;
  for (std::getline(file, line); std::getline(file, line);) {
    std::ranges::replace(line, ',', ' ');
    Point station;
    double elevation = 0;
    std::istringstream(line) >> station.x >> station.y >> elevation >> rain.emplace_back();
    places.insert(places.end(), {station.x, station.y});
  }
  const SurfacePlan plan(Context(), point_values(places, 2));
  const SurfaceFit fit = plan.fit(rain, {.lambda = 1e-4});
  const Functionals madison = point_values(std::vector{-90.0, 43.0}, 2);
  EXPECT_NEAR(fit.summary().edf / 426.5649957, 1, 1e-7);
  EXPECT_LT(relative_difference(std::span(fit.fitted()).first(3),
                                std::vector{1282.306251, 1194.832142, 1251.802532}),
            1e-7);
  EXPECT_NEAR(fit.evaluate(madison)[0] / 3190.362813, 1, 1e-7);
  EXPECT_NEAR(*fit.summary().sigma / 275.28463, 1, 1e-7);
  EXPECT_NEAR(fit.standard_errors(madison)[0] / *fit.summary().sigma / 0.50425415, 1, 1e-7);

  const SmoothingSummary gcv = plan.fit(rain, {.criterion = Criterion::gcv}).summary();
  EXPECT_NEAR(gcv.lambda / 4.0473e-5, 1, 1e-3);
  EXPECT_NEAR(gcv.edf, 610.96, 0.1);
  EXPECT_NEAR(*gcv.score, 97575.296, 5e-4);
}

}  // namespace
}  // namespace lamina
