#include <gmock/gmock.h>

#include <numeric>

#include "lamina/core/error.hpp"
#include "lamina/quadrature/coverage.hpp"
#include "lamina/surface/detail/states.hpp"
#include "tests/reference/kriging.hpp"
#include "tests/support/numbers.hpp"
#include "tests/support/random_regions.hpp"

namespace lamina {
namespace {

using ::testing::AllOf;
using ::testing::HasSubstr;
using ::testing::ThrowsMessage;
using testing::uniform_numbers;

/// Values from 0.01 to 0.7, most of them low, as population densities are.
std::vector<double> skewed_values(unsigned seed, Index count) {
  std::vector<double> values = uniform_numbers(seed, count);
  for (double& value : values) value = 0.01 + 0.69 * std::pow(value, 4);
  return values;
}

/// Checks by direct sums, in the fit's frame, what makes a spline the minimiser under lower <= f <= upper at
/// `places`: it solves the smoothing equations, its coefficients annihilate the polynomials, it is feasible,
/// and each constraint that it leans on is tight and pushes inwards.
void expect_optimal(const SurfaceFit& fit, std::span<const double> values, const Functionals& places,
                    double lower, double upper) {
  const SurfaceFit::State& state = *fit.state();
  const SplineSpace& space = *state.plan->space;
  ASSERT_TRUE(state.extra.space);
  const Functionals& data = space.functionals();
  const Functionals& active = state.extra.space->functionals();
  const std::vector<double>& c = state.solution.representer_coefficients;
  const std::vector<double>& d = state.solution.null_coefficients;
  const auto f = [&](std::span<const double> p) {
    return reference::direct_field(data, 2, c, p) +
           reference::direct_field(active, 2, state.extra.coefficients, p) + d[0] + d[1] * p[0] + d[2] * p[1];
  };
  const double shift = static_cast<double>(data.size()) * fit.summary().lambda / space.lambda_unit();
  for (Index i = 0; i < data.size(); ++i) {
    double mean = 0;
    for (Index j = data.starts[i]; j < data.starts[i + 1]; ++j) mean += data.weights[j] * f(data.node(j));
    EXPECT_NEAR(mean + shift * c[i], values[i], 1e-8);
  }
  const reference::Columns on_data = reference::null_columns(data, 2, {});
  const reference::Columns on_active = reference::null_columns(active, 2, {});
  for (int term = 0; term < 3; ++term) {
    EXPECT_NEAR(std::inner_product(c.begin(), c.end(), on_data[term].begin(), 0.0),
                -std::inner_product(on_active[term].begin(), on_active[term].end(),
                                    state.extra.coefficients.begin(), 0.0),
                1e-12 * testing::largest_difference(c, std::vector<double>(c.size())));
  }
  const Functionals checked = space.frame().normalised(Context(), places);
  for (Index j = 0; j < checked.nodes(); ++j) {
    const double value = f(checked.node(j));
    ASSERT_TRUE(value > lower - 1e-8 && value < upper + 1e-8) << value;
  }
  for (Index k = 0; k < active.size(); ++k)
    EXPECT_NEAR(f(active.node(k)), state.extra.coefficients[k] > 0 ? lower : upper, 1e-8);
}

TEST(Bounds, MapsMeetTheOptimalityConditions) {
  const Functionals regions = region_means(testing::square_regions(6), Grid::with_cells({0, 0, 1, 1}, 40));
  const SurfacePlan plan(Context(), regions);
  for (unsigned seed = 0; seed < 6; ++seed) {
    std::vector<double> values = skewed_values(seed, 36);
    // A count of 0 pins every node of its region.
    values[7] = values[8] = 0;
    const double lambda = seed % 2 == 0 ? 0 : 1e-6;
    expect_optimal(plan.fit(values, {.lambda = lambda}, {.lower = 0.0, .upper = 1.0, .tolerance = 0}), values,
                   regions, 0, 1);
  }
}

TEST(Bounds, PointsMeetTheOptimalityConditions) {
  for (unsigned seed = 0; seed < 6; ++seed) {
    const Functionals sites = point_values(uniform_numbers(seed, 120, 3, 8), 2);
    const std::vector<double> values = uniform_numbers(seed + 50, 60, -0.3, 1.3);
    const SurfaceFit fit = SurfacePlan(Context(), sites)
                               .fit(values, {.lambda = 1e-4}, {.lower = 0.0, .upper = 1.0, .tolerance = 0});
    expect_optimal(fit, values, sites, 0, 1);
  }
}

TEST(Bounds, TheTraceEqualsFiniteDifferencesOfTheFit) {
  const SurfacePlan plan(Context(),
                         region_means(testing::square_regions(5), Grid::with_cells({0, 0, 1, 1}, 31)),
                         {.weights = uniform_numbers(8, 25, 0.5, 4)});
  const std::vector<double> values = skewed_values(9, 25);
  const Constraints positive{.lower = 0.0, .tolerance = 0};
  const SurfaceFit fit = plan.fit(values, {.lambda = 2e-5}, positive);
  double trace = 0;
  for (Index i = 0; i < 25; ++i) {
    std::vector<double> nudged = values;
    nudged[i] += 1e-6;
    trace += (plan.fit(nudged, {.lambda = 2e-5}, positive).fitted()[i] - fit.fitted()[i]) / 1e-6;
  }
  EXPECT_NEAR(fit.summary().edf, trace, 1e-3);
  EXPECT_LT(fit.summary().edf, plan.fit(values, {.lambda = 2e-5}).summary().edf - 0.5);
}

TEST(Bounds, ClampingKeepsEveryRegionsAmountAndMovesNoMoreThanTheTolerance) {
  const Grid grid = Grid::with_cells({0, 0, 1, 1}, 320);
  std::vector<double> values = skewed_values(10, 64);
  for (double& value : values) value += 0.08;
  values[20] = 0;
  const std::vector<double> sizes(64, 100);
  const SurfaceFit fit = SurfacePlan(Context(), region_means(testing::square_regions(8), grid))
                             .fit(values, {.lambda = 0}, {.lower = 0.0, .sizes = sizes});
  const Raster surface = fit.evaluate(grid);
  const Raster amounts = fit.amounts(surface, sizes, values);
  std::vector<double> sums(64);
  for (Index cell = 0; cell < grid.size(); ++cell)
    sums[cell / 320 / 40 * 8 + cell % 320 / 40] += amounts.values[cell] / 100;
  EXPECT_LT(testing::largest_difference(sums, values), 1e-12);
  EXPECT_GE(std::ranges::min(amounts.values), 0);
  EXPECT_GE(std::ranges::min(surface.values), 0);
  // What clamping added to the surface is what lay below 0.
  const double added = std::reduce(surface.values.begin(), surface.values.end()) / 1600 /
                           std::reduce(values.begin(), values.end()) -
                       1;
  EXPECT_NEAR(fit.summary().moved, added, 1e-7);
  EXPECT_LE(fit.summary().moved, 1e-4);
}

TEST(Bounds, ThatDoNotBindChangeNothing) {
  const SurfacePlan plan(Context(), point_values(uniform_numbers(11, 100), 2));
  const std::vector<double> values = uniform_numbers(12, 50);
  EXPECT_EQ(plan.fit(values, {}, {.lower = -50.0}).fitted(), plan.fit(values).fitted());
}

TEST(Bounds, MayVaryInSpace) {
  const std::vector<double> x = uniform_numbers(13, 40, 10, 20);
  const Bound line([](std::span<const double> place) { return 0.1 * place[0] - 1; });
  // Every datum is below the line, and the line costs no penalty, so it is the fit.
  const SurfaceFit fit =
      SurfacePlan(Context(), point_values(x, 1))
          .fit(uniform_numbers(14, 40, -2, -1), {.lambda = 0.1}, {.lower = line, .tolerance = 0});
  for (Index i = 0; i < 40; ++i) EXPECT_NEAR(fit.fitted()[i], 0.1 * x[i] - 1, 1e-7);
}

TEST(Bounds, ThatCannotHoldAreRefused) {
  const SurfacePlan plan(Context(), point_values(std::vector{0.0, 1.0, 2.0, 3.0}, 1),
                         {.names = {"a", "b", "c", "d"}});
  const std::vector values{1.0, 2.0, -0.5, 4.0};
  EXPECT_THAT([&] { return plan.fit(values, {.lambda = 0}, {.lower = 0.0}); },
              ThrowsMessage<InputError>(AllOf(HasSubstr("value of c"), HasSubstr("below the lower"))));
  EXPECT_THAT([&] { return plan.fit(values, {}, {.lower = 2.0, .upper = 1.0}); },
              ThrowsMessage<InputError>(HasSubstr("nothing can meet")));
  EXPECT_THAT([&] { return plan.fit(values, {.lambda = 0}, {.increasing = {0}}); },
              ThrowsMessage<InputError>(HasSubstr("cannot all hold")));
}

TEST(Slopes, AFitThatMustRiseIsFlatWhereTheDataOnlyFall) {
  for (const int dimension : {1, 2}) {
    const Functionals sites = point_values(uniform_numbers(15, 40 * dimension), dimension);
    std::vector<double> values(40);
    for (Index i = 0; i < 40; ++i) values[i] = -sites.node(i)[0];
    const Constraints rising{.increasing = {0},
                             .decreasing = dimension == 1 ? std::vector<int>{} : std::vector{1}};
    const SurfaceFit fit =
        SurfacePlan(Context(), sites).fit(values, {.lambda = dimension == 1 ? 1e-3 : 1e4}, rising);
    if (dimension == 1) {
      EXPECT_LT(testing::largest_difference(fit.fitted(),
                                            std::vector(40, std::reduce(values.begin(), values.end()) / 40)),
                1e-7);
    } else {
      const auto ends = fit.evaluate(point_values(std::vector{0.1, 0.5, 0.9, 0.5}, 2));
      EXPECT_NEAR(ends[1], ends[0], 1e-5);
    }
  }
}

TEST(Slopes, ANoisyStepComesOutInOrderUnderGcv) {
  std::vector<double> x = uniform_numbers(16, 150);
  std::ranges::sort(x);
  std::vector<double> y = uniform_numbers(17, 150, -0.2, 0.2);
  for (Index i = 0; i < 150; ++i) y[i] += std::tanh(30 * (x[i] - 0.5));
  const SurfaceFit fit = SurfacePlan(Context(), point_values(x, 1)).fit(y, {}, {.increasing = {0}});
  for (Index i = 1; i < 150; ++i) EXPECT_GT(fit.fitted()[i] - fit.fitted()[i - 1], -1e-9);
  const std::vector<CurvePoint>& curve = fit.summary().curve;
  EXPECT_GE(curve.size(), 26U);
  EXPECT_TRUE(std::ranges::any_of(curve, &CurvePoint::active_changed));
  EXPECT_EQ(std::ranges::min(curve, {}, &CurvePoint::score).lambda, fit.summary().lambda);
}

TEST(LinearConstraints, AnEquationActsAsADatumWithoutNoise) {
  Functionals sites = point_values(uniform_numbers(18, 60), 2);
  std::vector<double> values = uniform_numbers(19, 30);
  Functionals average;
  average.add(std::vector{0.2, 0.2, 0.5, 0.9, 0.7, 0.1}, std::vector{0.3, 0.3, 0.4});
  const SurfaceFit fit =
      SurfacePlan(Context(), sites).fit(values, {.lambda = 1e-3}, {.linear = {average, {2.0}, {2.0}}});
  const Functionals places = point_values(uniform_numbers(20, 20), 2);
  std::vector<double> noise(30, 0.03);
  sites.add(average.coordinates, average.weights);
  values.push_back(2);
  noise.push_back(0);
  EXPECT_LT(testing::relative_difference(fit.evaluate(places),
                                         reference::Kriging(sites, 2, noise).predict(values, places)),
            1e-9);
}

}  // namespace
}  // namespace lamina
