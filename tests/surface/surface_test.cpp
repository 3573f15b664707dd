#include <gmock/gmock.h>

#include <numeric>

#include "lamina/core/error.hpp"
#include "lamina/quadrature/coverage.hpp"
#include "lamina/surface/surface_plan.hpp"
#include "tests/support/numbers.hpp"
#include "tests/support/random_regions.hpp"

namespace lamina {
namespace {

using ::testing::AllOf;
using ::testing::HasSubstr;
using testing::largest_difference;
using ::testing::ThrowsMessage;
using testing::uniform_numbers;

Grid unit_grid(Index cells) {
  return Grid::with_cells({0, 0, 1, 1}, cells);
}

struct DeltaSpline {
  int order;
  double largest;
  double smallest;
  double penalty;
  /// Half of the last digit that the penalty is given to.
  double penalty_rounding;
};

// Wahba (1981), figures 3.2 to 3.4; the numbers are from direct sums.
TEST(Surface, DeltaSplinesOfTheCentralSquare) {
  std::vector<double> values(25);
  values[12] = 1;
  for (const DeltaSpline& known : {DeltaSpline{2, 1.34749110, -0.29357288, 2302.014, 5e-4},
                                   DeltaSpline{3, 1.32340586, -0.36467645, 632642.68, 5e-3},
                                   DeltaSpline{4, 1.29385385, -0.42401590, 1.7471689e8, 5}}) {
    const SurfacePlan plan(Context(),
                           region_means(testing::square_regions(5), unit_grid(15), {.least_cells = 0}),
                           {.order = known.order});
    const SurfaceFit fit = plan.fit(values, {.lambda = 0});
    const Raster raster = fit.evaluate(unit_grid(15));
    EXPECT_NEAR(std::ranges::max(raster.values), known.largest, 5e-9);
    EXPECT_NEAR(std::ranges::min(raster.values), known.smallest, 5e-9);
    EXPECT_NEAR(fit.summary().penalty, known.penalty, known.penalty_rounding);
  }
}

TEST(Surface, MatchesTheMeansAndKeepsTheAmountsOfRandomRegions) {
  const std::vector<Region> regions = testing::random_regions(21, 80);
  const Functionals means = region_means(regions, unit_grid(200));
  const std::vector<double> values = uniform_numbers(22, 80);
  const SurfaceFit fit = SurfacePlan(Context(), means).fit(values, {.lambda = 0});
  EXPECT_LT(largest_difference(fit.evaluate(means), values), 1e-8);

  std::vector<double> areas(regions.size());
  std::ranges::transform(regions, areas.begin(), [](const Region& region) { return area(region); });
  const Raster amounts = fit.amounts(fit.evaluate(unit_grid(200)), areas);
  double total = 0;
  for (const double amount : amounts.values) total += std::isnan(amount) ? 0 : amount;
  EXPECT_NEAR(total / std::inner_product(areas.begin(), areas.end(), values.begin(), 0.0), 1, 1e-8);
}

TEST(Surface, RastersOnAnyGridEqualValuesAtPoints) {
  const SurfacePlan plan(Context(), region_means(testing::random_regions(23, 40), unit_grid(1300)));
  const SurfaceFit fit = plan.fit(uniform_numbers(24, 40), {.lambda = 1e-6});
  for (const Grid& grid : {unit_grid(1300), Grid{-0.21, 1.3, 0.013, 120, 90}}) {
    const Raster raster = fit.evaluate(grid);
    std::vector<double> centres;
    std::vector<double> values;
    for (Index cell = 0; cell < grid.size(); cell += 97) {
      if (std::isnan(raster.values[cell])) continue;
      const Point centre = grid.centre(cell % grid.columns, cell / grid.columns);
      centres.insert(centres.end(), {centre.x, centre.y});
      values.push_back(raster.values[cell]);
    }
    ASSERT_GT(values.size(), 100U);
    EXPECT_LT(largest_difference(values, fit.evaluate(point_values(centres, 2))), 1e-10);
  }
}

TEST(Surface, ARepeatedPolygonActsAsItsWeightedMean) {
  std::vector<Region> regions = testing::square_regions(4);
  std::vector<double> values = uniform_numbers(25, 16);
  std::vector<double> weights(16, 1.0);
  values[5] = 2;
  weights[5] = 4;
  const SurfaceFit once = SurfacePlan(Context(), region_means(regions, unit_grid(50)), {.weights = weights})
                              .fit(values, {.lambda = 1e-4});

  regions.push_back(regions[5]);
  values[5] = -1;
  weights[5] = 1;
  values.push_back(3);
  weights.push_back(3);
  const SurfacePlan plan(Context(), region_means(regions, unit_grid(50)), {.weights = weights});
  std::vector<double> expected = once.fitted();
  expected.push_back(expected[5]);
  EXPECT_LT(largest_difference(plan.fit(values, {.lambda = 1e-4}).fitted(), expected), 1e-12);
  EXPECT_EQ(plan.size(), 16);
  EXPECT_EQ(plan.merged(), (std::vector<std::vector<Index>>{{5, 16}}));
  EXPECT_THAT([&] { return plan.fit(values, {.lambda = 0}); },
              ThrowsMessage<InputError>(AllOf(HasSubstr("number 6"), HasSubstr("number 17"))));
}

TEST(Surface, RefusesRegionsThatAreTooFewOrInALine) {
  std::vector<Region> diagonal;
  for (const double corner : {0.0, 0.213, 0.4671, 0.7}) {
    diagonal.push_back(testing::rectangle_region({corner, corner / 2, corner + 0.2, corner / 2 + 0.2}));
  }
  const auto plan = [&](int order) {
    return SurfacePlan(Context(), region_means(diagonal, unit_grid(64)), {.order = order});
  };
  EXPECT_THAT([&] { return plan(2); }, ThrowsMessage<InputError>(HasSubstr("all lie in a line")));
  EXPECT_THAT([&] { return plan(3); }, ThrowsMessage<InputError>(HasSubstr("at least 6")));
  EXPECT_THAT([&] { return plan(5); }, ThrowsMessage<InputError>(HasSubstr("1 to 4")));
}

TEST(Surface, RefusesWorkThatDoesNotFitInMemory) {
  const Context small({.memory = 1'000'000'000});
  EXPECT_THAT([&] { return SurfacePlan(small, region_means(testing::square_regions(40), unit_grid(4000))); },
              ThrowsMessage<LimitError>(HasSubstr("coarser grid")));
}

}  // namespace
}  // namespace lamina
