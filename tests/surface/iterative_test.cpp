#include <gmock/gmock.h>

#include "lamina/core/error.hpp"
#include "lamina/quadrature/coverage.hpp"
#include "lamina/smoothing/iterative/preconditioner.hpp"
#include "lamina/smoothing/iterative/trace_integral.hpp"
#include "lamina/surface/surface_plan.hpp"
#include "lamina/thinplate/gram_operator.hpp"
#include "lamina/thinplate/neighbours.hpp"
#include "tests/support/numbers.hpp"
#include "tests/support/random_regions.hpp"

namespace lamina {
namespace {

using ::testing::HasSubstr;
using ::testing::ThrowsMessage;
using testing::uniform_numbers;

Functionals crowded_corner(Index count) {
  std::vector<double> coordinates = uniform_numbers(61, 2 * count);
  for (double& coordinate : coordinates) coordinate *= coordinate;
  return point_values(coordinates, 2);
}

std::vector<double> noisy_waves(const Functionals& functionals) {
  std::vector<double> values = uniform_numbers(62, functionals.size(), -0.3, 0.3);
  for (Index i = 0; i < functionals.size(); ++i) {
    const auto place = functionals.node(functionals.starts[i]);
    values[i] += std::sin(9 * place[0]) * std::cos(7 * place[1]);
  }
  return values;
}

void expect_as_dense(const Functionals& functionals, int order, const std::vector<double>& lambdas) {
  const std::vector<double> weights = uniform_numbers(63, functionals.size(), 0.5, 5);
  const std::vector<double> values = noisy_waves(functionals);
  const SurfacePlan dense(Context(), functionals,
                          {.order = order, .weights = weights, .solver = Solver::dense});
  const SurfacePlan iterative(Context(), functionals,
                              {.order = order, .weights = weights, .solver = Solver::iterative});
  const Functionals places = point_values(uniform_numbers(64, 40), 2);
  for (const double lambda : lambdas) {
    const SurfaceFit expected = dense.fit(values, {.lambda = lambda});
    const SurfaceFit found = iterative.fit(values, {.lambda = lambda});
    EXPECT_LT(testing::largest_difference(found.fitted(), expected.fitted()), 1e-6);
    EXPECT_LT(testing::relative_difference(found.evaluate(places), expected.evaluate(places)), 1e-6);
    EXPECT_NEAR(found.summary().edf, expected.summary().edf,
                5 * found.summary().edf_error.value_or(0) + 1e-3);
    EXPECT_GT(found.summary().iterations.value(), 0);
  }
}

TEST(Iterative, PointsAgreeWithTheDenseSolver) {
  expect_as_dense(crowded_corner(700), 2, {0, 1e-7, 1e-4, 10});
  expect_as_dense(crowded_corner(300), 3, {1e-9, 1e-5});
}

TEST(Iterative, RegionsAgreeWithTheDenseSolver) {
  std::vector<Region> regions = testing::square_regions(19);
  for (const Region& region : testing::random_regions(65, 40)) regions.push_back(region);
  expect_as_dense(region_means(regions, Grid::with_cells({0, 0, 1, 1}, 100)), 2, {0, 1e-6, 10});
}

TEST(Iterative, SitesAlongTransectsAndVeryFewSitesWork) {
  std::vector<double> coordinates;
  for (const double line : {0.0, 0.5, 1.0}) {
    for (int step = 0; step <= 100; ++step) coordinates.insert(coordinates.end(), {step / 100.0, line});
  }
  expect_as_dense(point_values(coordinates, 2), 2, {0, 1e-5});
  expect_as_dense(crowded_corner(5), 2, {0, 1e-3});
}

TEST(Iterative, TheExactScoreAtItsLambdaIsNearTheMinimum) {
  const Functionals sites = crowded_corner(1500);
  const std::vector<double> values = noisy_waves(sites);
  const SurfacePlan dense(Context(), sites);
  const SurfacePlan iterative(Context(), sites, {.solver = Solver::iterative});
  const double lambda = iterative.fit(values).summary().lambda;
  EXPECT_LT(*dense.fit(values, {.lambda = lambda}).summary().score,
            1.001 * *dense.fit(values).summary().score);
  const SmoothingSummary chosen = iterative.fit(values, {.edf = 100}).summary();
  EXPECT_NEAR(chosen.edf, 100, 0.1);
  EXPECT_NEAR(dense.fit(values, {.lambda = chosen.lambda}).summary().edf, 100, 5 * *chosen.edf_error);
}

/// The probes' error in the trace is the yardstick: the determinant sums such errors over a few decades.
void expect_dense_gml(const Functionals& functionals, int order, const std::vector<double>& values) {
  SCOPED_TRACE(::testing::Message() << functionals.size() << " data, order " << order);
  const auto fit_by = [&](Solver solver) {
    const SurfacePlan plan(
        Context(), functionals,
        {.order = order, .weights = uniform_numbers(63, functionals.size(), 0.5, 5), .solver = solver});
    return plan.fit(values, {.criterion = Criterion::gml, .sigma = 7}).summary();
  };
  const SmoothingSummary expected = fit_by(Solver::dense);
  const SmoothingSummary found = fit_by(Solver::iterative);
  EXPECT_EQ(found.criterion, Criterion::gml);
  EXPECT_EQ(found.sigma, 7);
  EXPECT_THAT(found.warnings, ::testing::IsEmpty());
  EXPECT_NEAR(std::log10(found.lambda / expected.lambda), 0, 0.1);
  EXPECT_NEAR(found.edf, expected.edf, 5 * found.edf_error.value());
  EXPECT_NEAR(std::log(*found.score / *expected.score), 0,
              10 * *found.edf_error / static_cast<double>(values.size()));
}

TEST(Iterative, GmlAgreesWithTheDenseSolver) {
  for (const auto& [count, order] : {std::pair(150, 2), {1500, 2}, {400, 3}}) {
    const Functionals sites = crowded_corner(count);
    expect_dense_gml(sites, order, noisy_waves(sites));
  }
  const Functionals means = region_means(testing::square_regions(20), Grid::with_cells({0, 0, 1, 1}, 80));
  std::vector<double> values = uniform_numbers(67, means.size(), -1, 1);
  std::ranges::transform(values, noisy_waves(means), values.begin(), std::plus());
  for (const int order : {1, 2}) expect_dense_gml(means, order, values);
}

TEST(Iterative, GmlStandsInWhereGcvInterpolates) {
  const Functionals sites = crowded_corner(300);
  std::vector<double> values(300);
  for (Index i = 0; i < 300; ++i) values[i] = std::sin(5 * sites.node(i)[0] + 3 * sites.node(i)[1]);
  for (const Solver solver : {Solver::dense, Solver::iterative}) {
    const SurfacePlan plan(Context(), sites, {.solver = solver});
    const SmoothingSummary summary = plan.fit(values).summary();
    EXPECT_EQ(summary.criterion, Criterion::gml);
    EXPECT_THAT(summary.warnings.at(0), HasSubstr("GCV runs to interpolation"));
    EXPECT_EQ(summary.lambda, plan.fit(values, {.criterion = Criterion::gml}).summary().lambda);
    EXPECT_EQ(plan.fit(values, {.criterion = Criterion::gcv}).summary().criterion, Criterion::gcv);
  }
}

TEST(TraceIntegral, GivesTheDeterminantOfAKnownSpectrum) {
  constexpr int size = 1000;
  std::map<double, FitMeasures> exact;
  for (const double decades :
       {-8.0, -7.0, -6.0, -5.5, -5.0, -4.97, -4.5, -4.0, -3.0, -2.0, -1.0, 0.0, 1.0, 2.0}) {
    FitMeasures& measures = exact[decades] = {.size = size, .contrasts = size};
    for (int k = 1; k <= size; ++k) {
      const double left = 1 / (1 + std::pow(10.0, -decades) / (k * k));
      measures.residual_df += left;
      measures.log_determinant += std::log(left);
    }
  }
  std::map<double, FitMeasures> found = exact;
  for (auto& [decades, measures] : found) measures.log_determinant = 0;
  integrate_traces(found);
  for (const auto& [decades, measures] : exact)
    EXPECT_NEAR(found[decades].log_determinant / measures.log_determinant, 1, 0.005) << decades;
}

TEST(Iterative, ValuesOnAPlaneGiveThatPlane) {
  const Functionals sites = crowded_corner(100);
  const SurfacePlan plan(Context(), sites, {.solver = Solver::iterative});
  for (const double slope : {0.0, 2.0}) {
    std::vector<double> values(100);
    for (Index i = 0; i < 100; ++i) values[i] = 5 + slope * sites.node(i)[0];
    EXPECT_NEAR(plan.fit(values).evaluate(point_values(std::vector{0.5, 0.7}, 2))[0], 5 + slope / 2, 1e-10);
  }
}

TEST(Iterative, RefusesWhatItCannotDoAndNamesTheDenseSolver) {
  const SurfacePlan plan(Context(), crowded_corner(50), {.solver = Solver::iterative});
  const std::vector<double> values = uniform_numbers(66, 50);
  const auto refused = ThrowsMessage<InputError>(HasSubstr("dense solver"));
  EXPECT_THAT([&] { return plan.fit(values, {.criterion = Criterion::loo}); }, refused);
  EXPECT_THAT([&] { return plan.fit(values, {}, {.lower = 0.0, .tolerance = 0}); }, refused);
  EXPECT_THAT([&] { return SurfacePlan(Context(), point_values(values, 1), {.solver = Solver::iterative}); },
              refused);
}

TEST(Iterative, ManyPointsTakeFewIterations) {
  const Functionals sites = crowded_corner(10'000);
  const SurfacePlan plan(Context(), sites, {.solver = Solver::iterative});
  const SmoothingSummary summary = plan.fit(noisy_waves(sites)).summary();
  EXPECT_LE(summary.iterations.value(), 25);
  EXPECT_NEAR(summary.sigma.value(), 0.3 / std::sqrt(3.0), 0.003);
}

TEST(IncompleteSolver, AgreesWithTheCompleteFactorisation) {
  constexpr Index n = 1500;
  const Context context;
  const Functionals sites = crowded_corner(n);
  const SplineSpace space(context, {}, sites, 2);
  const std::vector<double> terms = space.polynomials().apply(context, sites);
  const auto gram = make_point_operator(space);
  const SparseFactor factor =
      make_sparse_factor(context, terms, n, nearest_predecessors(context, sites, anchor_rows(terms, n), 15),
                         [&](auto pairs) { return gram->entries(pairs); });
  const std::vector<double> weights = uniform_numbers(63, n, 0.01, 5);
  const std::vector<double> values = noisy_waves(sites);
  Preconditioner complete(context, factor, weights);
  IncompleteSolver incomplete(factor, weights);
  for (const double shift : {1e-10, 1e-6, 1e-3, 1.0}) {
    complete.set_shift(shift);
    ASSERT_TRUE(incomplete.set_shift(shift));
    const VectorBlock block{values, weights, std::vector<double>(values.size()), values, weights};
    VectorBlock together(block.size());
    incomplete.apply(block, together);
    EXPECT_LT(testing::relative_difference(together[0], complete.apply_to_block({values})[0]), 1e-2) << shift;
    EXPECT_EQ(together[2], block[2]);
    // Threads decide which vectors go together, and must not change a bit.
    for (const std::size_t count : {1, 2, 3}) {
      VectorBlock apart(count);
      incomplete.apply(std::span(block).first(count), apart);
      EXPECT_TRUE(std::ranges::equal(apart, std::span(together).first(count))) << count;
    }
  }
}

TEST(Neighbours, AreTheNearestPredecessorsInFarthestFirstOrder) {
  constexpr Index n = 200;
  const Functionals points = crowded_corner(n);
  const std::vector<Index> lists = nearest_predecessors(Context(), points, std::vector<Index>{7}, 3);
  std::vector<Index> taken{7};
  const auto distances = [&](Index point, std::span<const Index> others) {
    std::vector<double> found;
    for (const Index other : others) {
      if (other < 0) continue;
      found.push_back(std::hypot(points.node(point)[0] - points.node(other)[0],
                                 points.node(point)[1] - points.node(other)[1]));
    }
    std::ranges::sort(found);
    found.resize(std::min<std::size_t>(found.size(), 3));
    return found;
  };
  for (Index rank = 1; rank < n; ++rank) {
    const Index point = lists[4 * rank];
    ASSERT_EQ(distances(point, std::span(lists).subspan(4 * rank + 1, 3)), distances(point, taken));
    for (Index other = 0; other < n; ++other)
      ASSERT_LE(distances(other, taken)[0], distances(point, taken)[0]);
    taken.push_back(point);
  }
}

}  // namespace
}  // namespace lamina
