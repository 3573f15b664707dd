#include <gmock/gmock.h>

#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/quadrature/coverage.hpp"
#include "lamina/surface/surface_plan.hpp"
#include "tests/support/numbers.hpp"
#include "tests/support/random_regions.hpp"

namespace lamina {
namespace {

using ::testing::HasSubstr;
using ::testing::ThrowsMessage;
using testing::uniform_numbers;

/// The rows go round the sites.
Functionals rows_at_sites(Index rows, Index sites) {
  std::vector<double> coordinates = uniform_numbers(91, 2 * sites);
  coordinates.resize(2 * rows);
  for (Index k = 2 * sites; k < 2 * rows; ++k) coordinates[k] = coordinates[k - 2 * sites];
  return point_values(coordinates, 2);
}

/// One that is rough, one that is smooth, and one that is 1 in a corner and 0 elsewhere.
Covariates three_covariates(const Functionals& places) {
  Covariates covariates(3, uniform_numbers(92, places.size()));
  for (Index i = 0; i < places.size(); ++i) {
    const auto place = places.node(places.starts[i]);
    covariates[1][i] = 100 * std::cos(4 * place[0] * place[1]);
    covariates[2][i] = place[0] < 0.3 && place[1] < 0.4 ? 1 : 0;
  }
  return covariates;
}

struct BothPlans {
  explicit BothPlans(const Functionals& data, int order = 2)
      : values(uniform_numbers(93, data.size(), -0.3, 0.3)),
        dense(plan_by(Solver::dense, data, order)),
        iterative(plan_by(Solver::iterative, data, order)) {
    const Covariates covariates = three_covariates(data);
    for (Index i = 0; i < data.size(); ++i) {
      const auto place = data.node(data.starts[i]);
      values[i] += std::sin(9 * place[0]) * std::cos(7 * place[1]) + 2 * covariates[0][i] - covariates[2][i];
    }
  }

  static SurfacePlan plan_by(Solver solver, const Functionals& data, int order) {
    return {Context(),
            data,
            {.order = order,
             .weights = uniform_numbers(94, data.size(), 0.5, 5),
             .covariates = three_covariates(data),
             .solver = solver}};
  }

  std::vector<double> values;
  SurfacePlan dense;
  SurfacePlan iterative;
};

/// The root mean square of the relative errors.
double relative_scatter(std::span<const double> found, std::span<const double> exact) {
  double squares = 0;
  for (std::size_t i = 0; i < exact.size(); ++i) squares += std::pow(found[i] / exact[i] - 1, 2);
  return std::sqrt(squares / static_cast<double>(exact.size()));
}

void expect_dense_results(const BothPlans& plans, double lambda) {
  SCOPED_TRACE(::testing::Message() << plans.dense.size() << " data, lambda " << lambda);
  const SurfaceFit expected = plans.dense.fit(plans.values, {.lambda = lambda});
  const SurfaceFit found = plans.iterative.fit(plans.values, {.lambda = lambda});
  EXPECT_LE(found.summary().iterations.value(), 30);
  EXPECT_LT(testing::largest_difference(found.fitted(), expected.fitted()), 1e-6);
  EXPECT_LT(testing::relative_difference(found.covariate_effects(), expected.covariate_effects()), 1e-5);
  EXPECT_NEAR(found.summary().edf, expected.summary().edf, 5 * found.summary().edf_error.value_or(0) + 1e-3);

  const Functionals places = point_values(uniform_numbers(95, 200), 2);
  Covariates there = three_covariates(places);
  // So far from the data's values, the error of the effect outweighs that of the spline.
  for (Index i = 0; i < 50; ++i) there[i % 3][i] += 1000;
  EXPECT_LT(testing::relative_difference(found.evaluate(places, there), expected.evaluate(places, there)),
            1e-5);
  const double stated = found.sampling_error();
  EXPECT_LT(relative_scatter(found.standard_errors(places, there), expected.standard_errors(places, there)),
            stated + 0.02);
  const Grid grid = Grid::with_cells({0, 0, 1, 1}, 20);
  EXPECT_LT(relative_scatter(found.standard_errors(grid).values, expected.standard_errors(grid).values),
            stated + 0.02);
  EXPECT_LT(relative_scatter(found.leverages(), expected.leverages()), 2 * stated + 0.02);
}

TEST(IterativeCovariates, PointsAgreeWithTheDenseSolver) {
  const BothPlans plans(rows_at_sites(500, 500));
  for (const double lambda : {0.0, 1e-7, 1e-4, 10.0}) expect_dense_results(plans, lambda);
  expect_dense_results(BothPlans(rows_at_sites(300, 300), 3), 1e-8);
}

TEST(IterativeCovariates, RegionsAgreeWithTheDenseSolver) {
  const Functionals means = region_means(testing::square_regions(15), Grid::with_cells({0, 0, 1, 1}, 60));
  for (const int order : {1, 2}) expect_dense_results(BothPlans(means, order), 1e-5);
}

TEST(IterativeCovariates, RowsMayShareASite) {
  for (const Index sites : {550, 200, 12}) {
    const BothPlans plans(rows_at_sites(600, sites));
    for (const double lambda : {1e-8, 1e-4}) expect_dense_results(plans, lambda);
  }
}

TEST(IterativeCovariates, RowsAtOneSiteAreMatchedOnlyIfTheCovariatesCanDoIt) {
  expect_dense_results(BothPlans(rows_at_sites(201, 200)), 0);
  for (const Index rows : {202, 300}) {
    const BothPlans plans(rows_at_sites(rows, 200));
    for (const SurfacePlan& plan : {plans.dense, plans.iterative}) {
      EXPECT_THAT([&] { return plan.fit(plans.values, {.lambda = 0}); },
                  ThrowsMessage<ConditioningError>(HasSubstr("rounding spoils the fit at lambda = 0")));
    }
  }
}

TEST(IterativeCovariates, SearchesAgreeWithTheDenseSolver) {
  for (const Index sites : {900, 300}) {
    const BothPlans plans(rows_at_sites(900, sites));
    for (const SmoothingOptions& options :
         {SmoothingOptions{}, SmoothingOptions{.criterion = Criterion::gml}, SmoothingOptions{.edf = 60}}) {
      const SmoothingSummary expected = plans.dense.fit(plans.values, options).summary();
      const SmoothingSummary found = plans.iterative.fit(plans.values, options).summary();
      EXPECT_EQ(found.criterion, expected.criterion);
      EXPECT_NEAR(std::log10(found.lambda / expected.lambda), 0, 0.1);
      EXPECT_NEAR(std::log(*found.score / *expected.score), 0, 10 * found.edf_error.value() / 900);
    }
  }
}

TEST(IterativeCovariates, ManyPointsTakeFewIterations) {
  const Functionals rows = rows_at_sites(6000, 4000);
  const Covariates covariates = three_covariates(rows);
  std::vector<double> values = uniform_numbers(93, 6000, -0.3, 0.3);
  for (Index i = 0; i < 6000; ++i) values[i] += std::sin(9 * rows.node(i)[0]) + 2 * covariates[0][i];
  const SurfaceFit fit =
      SurfacePlan(Context(), rows, {.covariates = covariates}).fit(values, {.criterion = Criterion::gml});
  EXPECT_LE(fit.summary().iterations.value(), 25);
  EXPECT_NEAR(fit.summary().sigma.value(), 0.3 / std::sqrt(3.0), 0.004);
  EXPECT_NEAR(fit.covariate_effects()[0], 2, 0.03);
}

TEST(IterativeCovariates, BoundsNeedTheDenseSolver) {
  const BothPlans plans(rows_at_sites(50, 50));
  EXPECT_THAT([&] { return plans.iterative.fit(plans.values, {}, {.lower = 0.0}); },
              ThrowsMessage<InputError>(HasSubstr("without covariates; use the dense solver")));
}

}  // namespace
}  // namespace lamina
