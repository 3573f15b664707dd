#include "lamina/surface/onto.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <numeric>

#include "lamina/core/error.hpp"
#include "lamina/quadrature/coverage.hpp"
#include "lamina/surface/surface_plan.hpp"
#include "tests/reference/kriging.hpp"
#include "tests/support/numbers.hpp"
#include "tests/support/random_regions.hpp"

namespace lamina {
namespace {

/// Four by four squares on the unit square, and a speck beside them that gets finer cells.
class OntoBoxes : public ::testing::Test {
 protected:
  OntoBoxes() {
    sources.push_back(testing::rectangle_region({1.01, 0.3, 1.02, 0.31}));
    means = region_means(sources, grid);
  }

  [[nodiscard]] OntoPlan onto(const SurfaceFit& fit, const std::vector<Box>& targets,
                              const OntoOptions& options = {}) const {
    std::vector<Piece> pieces;
    for (Index s = 0; s < std::ssize(sources); ++s) {
      const Box a = bounding_box({&sources[s], 1});
      for (Index t = 0; t < std::ssize(targets); ++t) {
        const Box& b = targets[t];
        const Box cut{std::max(a.left, b.left), std::max(a.bottom, b.bottom), std::min(a.right, b.right),
                      std::min(a.top, b.top)};
        if (cut.left < cut.right && cut.bottom < cut.top)
          pieces.push_back({s, t, testing::rectangle_region(cut)});
      }
    }
    return {fit, sources, pieces, std::ssize(targets), options};
  }

  [[nodiscard]] SurfaceFit fit_at(double lambda) const {
    return SurfacePlan(Context(), means).fit(data, {.lambda = lambda});
  }

  Grid grid{0, 1, 1.0 / 30, 31, 30};
  std::vector<Region> sources = testing::square_regions(4);
  Functionals means;
  std::vector<double> data = testing::uniform_numbers(51, 17, 1, 9);
};

TEST_F(OntoBoxes, TargetsThatTileTheSourcesKeepTheTotal) {
  const std::vector<double> people = testing::uniform_numbers(52, 17, 10, 500);
  const SurfaceFit fit = fit_at(0);
  const double total = std::inner_product(data.begin(), data.end(), people.begin(), 0.0);
  std::vector<Box> tiles{
      {-1, -1, 0.37, 2}, {0.37, -1, 2, 0.3033}, {0.37, 0.3033, 1.0137, 2}, {1.0137, 0.3033, 2, 2}};
  const std::vector<double> amounts = onto(fit, tiles, {true, people}).values(fit);
  EXPECT_NEAR(std::reduce(amounts.begin(), amounts.end()) / total, 1, 1e-11);

  tiles.erase(tiles.begin());
  const OntoPlan fewer = onto(fit, tiles, {true, people});
  EXPECT_NEAR(fewer.left_over(fit) / amounts[0], 1, 1e-11);
}

TEST_F(OntoBoxes, WholeSourcesGiveTheirFittedValuesAndErrors) {
  std::vector<Piece> pieces(17);
  for (Index i = 0; i < 17; ++i) pieces[i].source = pieces[i].target = i;
  const SurfaceFit fit = fit_at(1e-4);
  const OntoPlan plan(fit, sources, pieces, 17);
  const reference::Kriging kriging(means, 2, std::vector(17, 17 * 1e-4));
  const double scale = std::pow(*fit.summary().sigma, 2) / (17 * 1e-4);
  EXPECT_LT(testing::relative_difference(plan.values(fit), kriging.predict(data, means)), 1e-10);
  EXPECT_LT(testing::relative_difference(plan.standard_errors(fit), kriging.deviations(scale, means)), 1e-8);
  EXPECT_EQ(plan.left_over_share(), 0);
}

TEST_F(OntoBoxes, CutTargetsEqualKrigingOfTheirOwnCells) {
  const Box inner{0.11, 0.21, 0.83, 0.64};
  const Box edge{0.7, 0.1, 1, 0.45};
  const SurfaceFit fit = fit_at(0);
  const OntoPlan plan = onto(fit, {inner, {0.7, 0.1, 2, 0.45}}, {.totals = true});

  const Functionals parts = region_means(
      std::vector{testing::rectangle_region(inner), testing::rectangle_region(edge), sources.back()}, grid);
  const std::vector<double> areas{0.72 * 0.43, 0.3 * 0.35, 1e-4};
  Functionals amounts{.starts = {0, parts.starts[1], parts.starts[3]},
                      .coordinates = parts.coordinates,
                      .weights = parts.weights,
                      .levels = {Functionals::scattered, Functionals::scattered}};
  for (Index i = 0; i < 3; ++i) {
    for (Index j = parts.starts[i]; j < parts.starts[i + 1]; ++j) amounts.weights[j] *= areas[i];
  }
  const reference::Kriging kriging(means, 2, std::vector(17, 0.0));
  EXPECT_LT(testing::relative_difference(plan.values(fit), kriging.predict(data, amounts)), 1e-10);
  EXPECT_LT(testing::relative_difference(plan.standard_errors(fit),
                                         kriging.deviations(fit.summary().penalty / 14, amounts)),
            1e-7);
  EXPECT_NEAR(plan.covered_areas()[1], areas[1] + areas[2], 1e-14);
}

TEST_F(OntoBoxes, NodeWeightsAndSizesWeightAnAverage) {
  // The first square has all its people in its top row of cells.
  for (Index j = 0; j < means.starts[1]; ++j) means.weights[j] *= j < 8 ? 7.5 : 0;
  std::vector<double> people(17, 1.0);
  people[0] = 3;
  const SurfaceFit fit = fit_at(0);
  const std::vector<Box> targets{{0, 0.75, 0.5, 1}, {0, 0.9, 0.25, 1}, {0, 0.75, 0.25, 0.9}, {5, 5, 6, 6}};
  const std::vector<double> averages = onto(fit, targets, {.sizes = people}).values(fit);
  EXPECT_NEAR(averages[0], (3 * data[0] + data[1]) / 4, 1e-10);
  EXPECT_NEAR(averages[1], data[0], 1e-10);
  EXPECT_TRUE(std::isnan(averages[2]) && std::isnan(averages[3]));
  const std::vector<double> totals = onto(fit, targets, {true, people}).values(fit);
  EXPECT_EQ(totals[2], 0);
  EXPECT_TRUE(std::isnan(totals[3]));
}

TEST_F(OntoBoxes, ARepeatedPolygonCountsOnceInAnAverageAndTwiceInATotal) {
  sources.push_back(sources[0]);
  data.push_back(data[0]);
  means = region_means(sources, grid);
  const SurfaceFit fit = fit_at(0);
  const std::vector<Box> pair{{0, 0.75, 0.5, 1}};
  EXPECT_NEAR(onto(fit, pair).values(fit)[0], (data[0] + data[1]) / 2, 1e-10);
  EXPECT_NEAR(onto(fit, pair, {.totals = true}).values(fit)[0], (2 * data[0] + data[1]) / 16, 1e-10);
  EXPECT_NEAR(onto(fit, pair).covered_areas()[0], 0.125, 1e-15);
}

TEST_F(OntoBoxes, RefusesWhatDoesNotBelongTogether) {
  const SurfaceFit fit = fit_at(0);
  EXPECT_THROW((void)onto(fit, {}).values(fit_at(0)), InputError);
  EXPECT_THROW((void)onto(fit, {}, {.sizes = {1}}), InputError);
  EXPECT_THROW(OntoPlan(fit, sources, std::vector<Piece>(1), 0), InputError);
  const SurfacePlan points(Context(), point_values(testing::uniform_numbers(53, 34), 2));
  EXPECT_THROW((void)onto(points.fit(data), {}), InputError);
}

}  // namespace
}  // namespace lamina
