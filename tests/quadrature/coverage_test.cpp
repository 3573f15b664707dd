#include "lamina/quadrature/coverage.hpp"

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lamina/core/error.hpp"
#include "tests/reference/coverage.hpp"
#include "tests/support/random_regions.hpp"

namespace lamina::testing {
namespace {

using ::testing::DoubleNear;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Pointwise;
using ::testing::ThrowsMessage;

Grid unit_grid(Index cells) {
  return Grid::with_cells({0, 0, 1, 1}, cells);
}

Functionals mean_of(const Region& region, const Grid& grid, int least_cells = 16) {
  return region_means({&region, 1}, grid, {.least_cells = least_cells});
}

double weight_sum(const Functionals& means) {
  return static_cast<double>(std::accumulate(means.weights.begin(), means.weights.end(), 0.0L));
}

Region shifted_region(Region region, double shift) {
  const auto move = [shift](Ring& ring) {
    for (Point& point : ring) point = {point.x + shift, point.y + shift};
  };
  for (Polygon& part : region.parts) {
    move(part.outline);
    std::ranges::for_each(part.holes, move);
  }
  return region;
}

/// Each node has the fraction that clipping gives, and these add up to the area, so that none is missing.
void expect_clipped_weights(const Region& region, const Functionals& mean, double tolerance = 1e-11) {
  Grid lattice = *mean.grid;
  lattice.cell = std::ldexp(lattice.cell, -mean.levels[0]);
  const double cells = area(region) / (lattice.cell * lattice.cell);
  std::pair<Index, Index> previous{-1, -1};
  double found = 0;
  for (Index j = 0; j < mean.nodes(); ++j) {
    const auto column = static_cast<Index>((mean.node(j)[0] - lattice.left) / lattice.cell);
    const auto row = static_cast<Index>((lattice.top - mean.node(j)[1]) / lattice.cell);
    ASSERT_EQ(lattice.centre(column, row), (Point{mean.node(j)[0], mean.node(j)[1]}));
    ASSERT_LT(previous, std::pair(row, column));
    previous = {row, column};
    const double fraction = reference::covered_fraction(region, lattice, column, row);
    ASSERT_GT(fraction, 1e-14);
    ASSERT_NEAR(mean.weights[j] * cells, fraction, tolerance);
    found += fraction;
  }
  EXPECT_NEAR(found / cells, 1, tolerance);
  EXPECT_NEAR(weight_sum(mean), 1, 1e-13);
}

TEST(Coverage, AgreesWithClippingOnRandomRegions) {
  const std::vector<Region> regions = random_regions(1, 150);
  const Grid grid = unit_grid(100);
  const Functionals means = region_means(regions, grid);
  means.validate();
  for (Index i = 0; i < means.size(); ++i) {
    SCOPED_TRACE(i);
    expect_clipped_weights(regions[i], means.select({&i, 1}));
    const double cells = std::ldexp(area(regions[i]) * 1e4, 2 * means.levels[i]);
    EXPECT_GE(cells, 16);
    EXPECT_TRUE(means.levels[i] == 0 || cells < 64);
  }
}

TEST(Coverage, IsTheSameOnAnyNumberOfThreads) {
  const std::vector<Region> regions = random_regions(2, 100);
  const Context one({.threads = 1});
  const Functionals serial = region_means(one, regions, unit_grid(64));
  const Functionals threaded = region_means(Context({.threads = 3}), regions, unit_grid(64));
  EXPECT_EQ(serial.coordinates, threaded.coordinates);
  EXPECT_EQ(serial.weights, threaded.weights);
  EXPECT_EQ(one.seconds().at(0).first, "coverage");
}

TEST(Coverage, EdgesOnGridLinesGiveWholeCellsOnly) {
  for (const double shift : {0.0, 4e6}) {
    std::vector<Region> regions = square_regions(5);
    for (Region& region : regions) region = shifted_region(region, shift);
    const Box box = bounding_box(regions);
    const Functionals coarse = region_means(regions, Grid::with_cells(box, 15), {.least_cells = 0});
    EXPECT_EQ(coarse.nodes(), 225);
    EXPECT_THAT(coarse.weights, Each(1.0 / 9));
    EXPECT_THAT(region_means(regions, Grid::with_cells(box, 15)).weights, Each(1.0 / 36));
    EXPECT_THAT(region_means(regions, Grid::with_cells(box, 20)).levels, Each(0));
  }
}

TEST(Coverage, ADiagonalThroughCornersHalvesItsCells) {
  for (const double shift : {0.0, 4e6}) {
    const Region triangle = shifted_region(ring_region({{0.1, 0.1}, {0.4, 0.1}, {0.1, 0.4}}), shift);
    EXPECT_THAT(mean_of(triangle, Grid::with_cells({shift, shift, shift + 1, shift + 1}, 10), 0).weights,
                Pointwise(DoubleNear(1e-15), {1. / 9, 2. / 9, 1. / 9, 2. / 9, 2. / 9, 1. / 9}));
  }
}

TEST(Coverage, KeepsItsAccuracyFarFromTheOrigin) {
  const Grid grid = Grid::with_cells({4e6, 4e6, 4e6 + 1, 4e6 + 1}, 50);
  for (const Region& region : random_regions(3, 20)) {
    const Region far = shifted_region(region, 4e6);
    expect_clipped_weights(far, mean_of(far, grid, 0), 1e-6);
  }
}

TEST(Coverage, WholeCellsWeighExactlyTheSame) {
  const Region region = RandomShapes(4).with_holes({0.5, 0.5}, 0.45);
  const Grid grid = unit_grid(70);
  const Functionals mean = mean_of(region, grid);
  Index whole = 0;
  for (Index cell = 0; cell < grid.size(); ++cell) {
    if (reference::covered_fraction(region, grid, cell % 70, cell / 70) > 1 - 1e-13) ++whole;
  }
  EXPECT_GT(whole, 1000);
  EXPECT_EQ(std::ranges::count(mean.weights, std::ranges::max(mean.weights)), whole);
}

TEST(Coverage, IgnoresDirectionAndRepeatedVertices) {
  const Region region = RandomShapes(5).with_holes({0.5, 0.5}, 0.4);
  Region other = region;
  Ring& outline = other.parts[0].outline;
  std::ranges::reverse(outline);
  outline.insert(outline.begin() + 2, Point(outline[2]));
  outline.push_back(outline.front());
  std::ranges::reverse(other.parts[0].holes[0]);
  EXPECT_THAT(mean_of(other, unit_grid(30)).weights,
              Pointwise(DoubleNear(1e-17), mean_of(region, unit_grid(30)).weights));
}

TEST(Coverage, ASpikeWithoutWidthAddsNoNode) {
  const Region spiked = ring_region({{0, 0}, {0.5, 0}, {0.5, 0.5}, {0.93, 0.81}, {0.5, 0.5}, {0, 0.5}});
  EXPECT_THAT(mean_of(spiked, unit_grid(10)).weights, Each(1.0 / 25));
}

TEST(Coverage, PartsThatShareAnEdgeLeaveNoSeam) {
  const Region halves{
      {{{{0, 0}, {1, 0}, {1, 0.83}, {0, 0.21}}, {}}, {{{0, 0.21}, {1, 0.83}, {1, 1}, {0, 1}}, {}}}};
  EXPECT_THAT(mean_of(halves, unit_grid(7)).weights, Each(1.0 / 49));
}

TEST(Coverage, AnIslandInALakeThatTouchesTheShore) {
  const Region region{
      {{rectangle_ring({0.03, 0.03, 0.97, 0.97}), {{{0.03, 0.5}, {0.8, 0.1}, {0.8, 0.9}}, {}}},
       {rectangle_ring({0.52, 0.44, 0.66, 0.57}), {}}}};
  expect_clipped_weights(region, mean_of(region, unit_grid(23)));
}

TEST(Coverage, ARegionWithinOneCellStaysInIt) {
  const Region speck = rectangle_region({0.61, 0.31, 0.612, 0.312});
  EXPECT_THAT(mean_of(speck, unit_grid(4), 0).coordinates, ElementsAre(0.625, 0.375));
  const Functionals mean = mean_of(speck, unit_grid(4));
  EXPECT_THAT(mean.levels, ElementsAre(9));
  const CellMask mask = touched_cells(mean);
  EXPECT_EQ(std::ranges::count(mask, 0), 15);
  EXPECT_NE(mask[2 * 4 + 2], 0);
}

TEST(Coverage, TwoSpecksFarApartCostOnlyTheirCells) {
  const Region specks{{{rectangle_ring({0.1, 0.1, 0.1 + 1e-7, 0.1 + 1e-7}), {}},
                       {rectangle_ring({0.9, 0.9, 0.9 + 1e-7, 0.9 + 1e-7}), {}}}};
  const Functionals mean = mean_of(specks, unit_grid(16));
  EXPECT_THAT(mean.levels, ElementsAre(21));
  EXPECT_LE(mean.nodes(), 50);
  expect_clipped_weights(specks, mean, 1e-7);
}

TEST(Coverage, AHairThinSliverKeepsItsCentroidOnBoundedNodes) {
  const Region sliver = ring_region({{0.05, 0.1}, {0.95, 0.7}, {0.95, 0.7 + 1e-10}});
  const Functionals mean = mean_of(sliver, unit_grid(64));
  EXPECT_LE(mean.nodes(), 100'000);
  Point centroid;
  for (Index j = 0; j < mean.nodes(); ++j) {
    centroid = {centroid.x + mean.weights[j] * mean.node(j)[0],
                centroid.y + mean.weights[j] * mean.node(j)[1]};
  }
  EXPECT_NEAR(centroid.x, 0.65, 1e-4);
  EXPECT_NEAR(centroid.y, 0.5, 1e-4);
}

TEST(Coverage, RegionsThinnerThanRoundingStayInTheFit) {
  for (const Box& box : {Box{0.2, 0, 0.7, 1e-20}, Box{0, 0, 1e-30, 1e-30}}) {
    const Functionals mean = mean_of(rectangle_region(box), unit_grid(8));
    mean.validate();
    EXPECT_LE(mean.nodes(), 100'000);
    EXPECT_LE(mean.levels[0], 24);
    EXPECT_NEAR(weight_sum(mean), 1, 1e-12);
    EXPECT_NEAR(mean.node(0)[0], box.left, 1e-4);
    EXPECT_NEAR(mean.node(mean.nodes() - 1)[0], box.right, 1e-4);
  }
}

TEST(Coverage, RefusesABadRegionByItsPosition) {
  const auto expect_refused = [](const Region& region, const char* message) {
    const std::vector<Region> regions{rectangle_region({0, 0, 1, 1}), region};
    EXPECT_THAT([&] { return region_means(regions, unit_grid(8)); },
                ThrowsMessage<InputError>(HasSubstr(message)));
  };
  expect_refused({}, "region 2 has no area");
  expect_refused(ring_region({{0, 0}, {1, 1}}), "region 2 has no area");
  expect_refused(ring_region({{0, 0}, {0.5, 0.5}, {1, 1}}), "region 2 has no area");
  expect_refused({{{rectangle_ring({0, 0, 1, 1}), {rectangle_ring({0, 0, 1, 1})}}}}, "region 2 has no area");
  expect_refused(rectangle_region({0.5, 0.5, 1.01, 1}),
                 "region 2 has a vertex at (1.01, 0.5), outside the grid");
  expect_refused(ring_region({{0, 0}, {1, 0}, {NAN, 1}}), "region 2 has a vertex at (nan, 1)");
  expect_refused(ring_region({{0, 0}, {1, 1}, {1, 0}, {0, 0.5}}), "region 2 crosses itself");
}

TEST(Coverage, RefusesWhatCannotFitBeforeAllocating) {
  EXPECT_THAT(
      [] { return region_means(Context({.memory = Index{1} << 30}), square_regions(2), unit_grid(4096)); },
      ThrowsMessage<LimitError>(HasSubstr("use a coarser grid")));
  EXPECT_THAT([] { return region_means(square_regions(2), unit_grid(65'536)); },
              ThrowsMessage<LimitError>(HasSubstr("past the limit")));
  EXPECT_THROW((void)region_means(square_regions(2), Grid{}), InputError);
  EXPECT_THROW((void)region_means(square_regions(2), unit_grid(4), {.least_cells = -1}), InputError);
}

TEST(Coverage, TouchedCellsLeaveOutNodesBeyondTheGrid) {
  Functionals points = point_values(std::vector{0.1, 0.9, 1.0, 0.0, 5.0, 0.9}, 2);
  EXPECT_THROW((void)touched_cells(points), InputError);
  points.grid = unit_grid(2);
  EXPECT_THAT(touched_cells(points), ElementsAre(1, 0, 0, 1));
}

}  // namespace
}  // namespace lamina::testing
