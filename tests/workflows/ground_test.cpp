// Rasters and polygons as numbers at each node, against closed forms.
#include "lamina/workflows/detail/ground.hpp"

#include <gmock/gmock.h>

#include <cmath>
#include <numbers>

#include "lamina/quadrature/coverage.hpp"

namespace lamina::testing {
namespace {

using ::testing::AllOf;
using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Pointwise;
using ::testing::ThrowsMessage;

constexpr const char* sphere = "+proj=longlat +R=6371000";

Region block(double left, double bottom, double right, double top) {
  return {{Polygon{{{left, bottom}, {right, bottom}, {right, top}, {left, top}}}}};
}

/// Holds `value(x, y, band)` at each pixel's centre.
RasterSource computed_raster(const std::array<double, 6>& t, Index columns, Index rows,
                             const std::function<double(double, double, Index)>& value) {
  return {
      .name = "maps/land.tif",
      .columns = columns,
      .rows = rows,
      .transform = t,
      .system = "EPSG:5070",
      .read = [=](Index band, const PixelWindow& window) {
        EXPECT_TRUE(window.left >= 0 && window.top >= 0 && window.right <= columns && window.bottom <= rows);
        std::vector<double> values;
        for (Index row = window.top; row < window.bottom; ++row) {
          for (Index column = window.left; column < window.right; ++column) {
            const double c = static_cast<double>(column) + 0.5;
            const double r = static_cast<double>(row) + 0.5;
            values.push_back(value(t[0] + t[1] * c + t[2] * r, t[3] + t[4] * c + t[5] * r, band));
          }
        }
        return values;
      }};
}

/// Over 0 to 8 by 0 to 4, in columns of width 1/2.
RasterSource striped_raster(const std::function<double(double)>& value) {
  return computed_raster({0, 0.5, 0, 4, 0, -4}, 16, 1, [=](double x, double, Index) { return value(x); });
}

/// Two squares of side 4, "a" to the left of "b", in cells of side 1.
class GroundTest : public ::testing::Test {
 protected:
  GroundTest() { place({block(0, 0, 4, 4), block(4, 0, 8, 4)}, 1); }

  void place(std::vector<Region> regions, double cell, const std::string& system = "EPSG:5070") {
    input = {.regions = std::move(regions), .area_scale = 0.5, .system = {.wkt = system, .label = system}};
    for (const Region& region : input.regions) {
      input.areas.push_back(area(region) * input.area_scale);
      input.ids.emplace_back(1, static_cast<char>('a' + input.ids.size() % 26));
    }
    grid = Grid::with_cell_size(bounding_box(input.regions), cell);
  }
  Ground sample(const Ancillary& ancillary) {
    warnings.clear();
    means = region_means(input.regions, grid);
    return sample_ground(job, job.context(), ancillary, input, means);
  }
  void expect_at_nodes(const auto& column, const std::function<double(double, double)>& expected,
                       double tolerance = 1e-6) const {
    ASSERT_EQ(std::ssize(column), means.nodes());
    for (Index j = 0; j < means.nodes(); ++j)
      ASSERT_NEAR(column[j], expected(means.node(j)[0], means.node(j)[1]), tolerance) << "node " << j;
  }
  void expect_refusal(const Ancillary& ancillary, const std::string& text) {
    EXPECT_THAT([&] { sample(ancillary); }, ThrowsMessage<InputError>(HasSubstr(text)));
  }
  std::vector<Index> exclude(std::vector<Region> lakes) {
    return exclude_ground(job, {.regions = std::move(lakes), .system = {.definition = "EPSG:5070"}}, input);
  }

  Warnings warnings;
  Job job{Context(), warnings};
  MapInput input;
  Grid grid;
  Functionals means;
};

TEST_F(GroundTest, WithoutRastersSizesAreAreas) {
  EXPECT_THAT(sample({}).sizes, ElementsAre(8, 8));
  expect_at_nodes(means.weights, [](double, double) { return 1.0 / 16; }, 0);
}

TEST_F(GroundTest, ADensityWeighsNodesAndAnEmptyRegionKeepsItsWeights) {
  const RasterSource density = striped_raster([](double x) { return x < 4 ? x : 0; });
  EXPECT_THAT(sample({.density = density}).sizes, ElementsAre(DoubleNear(8 * 2, 1e-12), 0));
  expect_at_nodes(means.weights, [](double x, double) { return x < 4 ? x / 32 : 1.0 / 16; }, 1e-15);
  EXPECT_THAT(warnings, IsEmpty());
  // Eight pixels, whose mean is 2.
  EXPECT_THAT(sample({.density = density, .density_counts = true}).sizes,
              ElementsAre(DoubleNear(16, 1e-12), 0));
  expect_refusal({.density = striped_raster([](double) { return 0; })}, "nobody lives in any region");
}

TEST_F(GroundTest, ACellOnABorderGivesEachSideItsOwnPixels) {
  // Two slanted halves of a rectangle, whose people are all right of x = 4.
  place({{{Polygon{{{0, 0}, {8, 0}, {0, 4}}}}}, {{Polygon{{{8, 0}, {8, 4}, {0, 4}}}}}}, 1.7);
  const RasterSource east = striped_raster([](double x) { return x > 4 ? 6 : 0; });
  EXPECT_THAT(sample({.density = east}).sizes, Pointwise(DoubleNear(1e-11), {0.5 * 6 * 4, 0.5 * 6 * 12}));
}

TEST_F(GroundTest, ARimIsHabitableOnlyIfItsPixelsAreTheRegionsOwn) {
  const RasterSource rim = striped_raster([](double x) { return x > 4 ? 1 : 0; });
  for (const auto& [border, size] : {std::pair{4.5, 0.5 * 0.5 * 4}, {4.1, 0.0}}) {
    place({block(0, 0, border, 4), block(border, 0, 8, 4)}, 1);
    EXPECT_NEAR(sample({.density = rim}).sizes[0], size, 1e-12) << border;
    EXPECT_NEAR(sample({.classes = rim, .empty = {0}}).sizes[0], size, 1e-12) << border;
  }
}

TEST_F(GroundTest, BandsAreNamedAndCoarsePixelsCountByArea) {
  RasterSource source = computed_raster({-0.75, 3, 0, 5, 0, -6}, 3, 1, [](double x, double, Index band) {
    return band == 1 ? 7 : (x < 2 ? 1.0 : 5.0) * static_cast<double>(band + 1);
  });
  source.bands = {"red", "", ""};
  const NodeCovariates found = sample({.covariates = {source}, .log_covariates = {source}}).covariates;
  ASSERT_THAT(found.names, ElementsAre("land:red", "land:3", "log(land:red)", "log(land:3)"));
  const auto mean = [](double x, double) { return x < 2 ? 1 : x < 3 ? 0.25 * 1 + 0.75 * 5 : 5; };
  expect_at_nodes(found.columns[0], mean);
  expect_at_nodes(found.columns[3], [&](double x, double y) { return std::log(3 * mean(x, y)); });
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("'land:2', which is constant"), HasSubstr("'log(land:2)'")));
}

TEST_F(GroundTest, ARotatedRasterCountsByExactAreas) {
  // The pixels' edges run along x + y = 4.5, where the value steps from 1 to 0.
  place({block(0, 0, 4, 4), block(4, 0, 8, 4), block(2, 2, 3, 3)}, 1);
  const RasterSource source = computed_raster({-7.5, 0.3, 0.3, 0, 0.3, -0.3}, 60, 60,
                                              [](double x, double y, Index) { return x + y < 4.5 ? 1 : 0; });
  const Ground ground = sample({.density = source});
  EXPECT_THAT(ground.sizes, Pointwise(DoubleNear(1e-12), {0.5 * (16 - 3.5 * 3.5 / 2), 0.5 / 8, 0.5 / 8}));
}

TEST_F(GroundTest, ZerosAreLiftedToAFloorThatFollowsTheUnit) {
  for (const double unit : {1.0, 1e-6}) {
    const Ground ground =
        sample({.log_covariates = {striped_raster([=](double x) { return x < 2 ? 0 : x * unit; })}});
    expect_at_nodes(ground.covariates.columns.at(0),
                    [=](double x, double) { return std::log((x < 2 ? 1.25 : x) * unit); });
    EXPECT_THAT(warnings, ElementsAre(HasSubstr("25% of the cells hold 0")));
  }
  expect_refusal({.log_covariates = {striped_raster([](double x) { return x == 1.25 ? -3 : 1; })}},
                 "row 1, column 3 holds -3, and `log_covariate`");
}

TEST_F(GroundTest, GapsTakeTheMeanOfTheCellThenTheRegionThenTheMap) {
  place({block(0, 0, 4, 4), block(4, 0, 8, 4), block(8, 0, 12, 4)}, 1);
  const Ground ground = sample({.covariates = {striped_raster([](double x) { return x < 1.5 ? NAN : x; })}});
  expect_at_nodes(ground.covariates.columns.at(0), [](double x, double) {
    return x < 1 ? 2.75 : x < 2 ? 1.75 : x < 8 ? x : 4.75;
  });
  EXPECT_THAT(warnings,
              ElementsAre(AllOf(HasSubstr("45.8% of the ground"), HasSubstr("c (100%), a (37.5%)"))));

  place({block(0, 0, 8, 4.01)}, 1);
  sample({.covariates = {striped_raster([](double x) { return x; })}});
  EXPECT_THAT(warnings, IsEmpty());
  place({block(20, 0, 24, 4)}, 1);
  expect_refusal({.covariates = {striped_raster([](double x) { return x; })}}, "does not overlap");
}

TEST_F(GroundTest, ClassesShareTheHabitableGround) {
  const RasterSource cover = striped_raster([](double x) {
    return x < 0.5 || x > 4 ? 11 : x < 1.5 ? 21 : x < 3.5 ? 3 : NAN;
  });
  const Ground ground = sample({.classes = cover, .empty = {11, 12}});
  EXPECT_THAT(ground.sizes, ElementsAre(DoubleNear(7, 1e-12), 0));
  expect_at_nodes(means.weights, [](double x, double) {
    return x < 1 ? 1.0 / 28 : x < 4 ? 1.0 / 14 : 1.0 / 16;
  });
  ASSERT_THAT(ground.covariates.classes, ElementsAre("land=3", "land=21", "land=nodata"));
  const std::array<std::array<double, 4>, 3> shares{{{0, 0.5, 1, 0.5}, {1, 0.5, 0, 0}, {0, 0, 0, 0.5}}};
  for (std::size_t c = 0; c < 3; ++c) {
    expect_at_nodes(ground.covariates.shares[c], [&](double x, double) {
      return x < 4 ? shares[c][static_cast<std::size_t>(x)] : 1.0 / 3;
    });
  }
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("a class of its own"), HasSubstr("under the regions: 12")));

  const Ground both =
      sample({.density = striped_raster([](double) { return 3; }), .classes = cover, .empty = {11}});
  EXPECT_THAT(both.sizes, ElementsAre(DoubleNear(21, 1e-12), 0));
}

TEST_F(GroundTest, AQuantityIsRefusedAsClasses) {
  expect_refusal({.classes = striped_raster([](double x) { return x; })}, "`covariate`");
  expect_refusal({.classes = computed_raster({0, 1.0 / 16, 0, 4, 0, -4}, 128, 1,
                                             [](double x, double, Index) { return std::floor(16 * x); })},
                 "more than 100 codes");
  expect_refusal({.empty = {1}}, "`classes`");
}

TEST_F(GroundTest, DegreesAreCarriedToAnEqualAreaPlane) {
  // In this plane y is R sin(latitude), so the share of a cell north of a parallel is linear in y.
  const double edge = 6371000 * std::sin(41 * std::numbers::pi / 180);
  for (const char* meridian : {"0", "180"}) {
    place({block(-3e5, 4e6, 3e5, 4.4e6)}, 2000, std::string("+proj=cea +R=6371000 +lon_0=") + meridian);
    RasterSource north = computed_raster({-180, 1, 0, 90, 0, -1e-3}, 360, 180'000,
                                         [](double, double y, Index) { return y > 41; });
    north.system = sphere;
    // A cell's corners are joined by straight lines in degrees, which moves the parallel by 1e-4 of it at
    // most.
    expect_at_nodes(
        sample({.covariates = {north}}).covariates.columns.at(0),
        [&](double, double y) { return std::clamp((y - edge) / 2000 + 0.5, 0.0, 1.0); }, 1e-4);
    EXPECT_THAT(warnings, IsEmpty());
  }
}

TEST_F(GroundTest, InterpolatedCornersAgreeWithProjectedOnes) {
  RasterSource source = computed_raster({0, 0.03, 0, 60, 0, -0.03}, 1000, 1000,
                                        [](double x, double y, Index) { return 2 + std::sin(999 * x * y); });
  source.system = sphere;
  const std::string system = "+proj=laea +R=6371000 +lat_0=45 +lon_0=15";
  // So few cells are projected one by one, unless they come with many others.
  place({block(4e5, 4e5, 4.2e5, 4.2e5)}, 5000, system);
  const double alone = sample({.density = source}).sizes[0];
  place({block(4e5, 4e5, 4.2e5, 4.2e5), block(0, 0, 6e5, 6e5)}, 5000, system);
  EXPECT_NEAR(sample({.density = source}).sizes[0], alone, 1e-8 * alone);
}

TEST_F(GroundTest, AFineRasterIsReadAboutOnceInBoundedWindows) {
  std::vector<Region> regions;
  for (int row = 0; row < 20; ++row) {
    for (int column = 0; column < 20; ++column) regions.push_back(block(column, row, column + 1, row + 1));
  }
  const RasterSource fine = computed_raster({0, 1.0 / 128, 0, 20, 0, -1.0 / 128}, 2560, 2560,
                                            [](double x, double y, Index) { return 20 + x - y; });
  Index largest = 0;
  Index total = 0;
  Index reads = 0;
  RasterSource counted = fine;
  counted.read = [&](Index band, const PixelWindow& window) {
    largest = std::max(largest, window.size());
    total += window.size();
    ++reads;
    return fine.read(band, window);
  };
  place(regions, 0.25);
  expect_at_nodes(sample({.covariates = {counted}}).covariates.columns.at(0),
                  [](double x, double y) { return 20 + x - y; });
  EXPECT_LT(reads, 20);
  EXPECT_LT(total, 2560 * 2560 * 11 / 10);
  // Each cell is now larger than a window may be.
  place({block(0, 0, 20, 20)}, 20);
  means = region_means(input.regions, grid, {.least_cells = 0});
  EXPECT_NEAR(sample_ground(job, job.context(), {.density = counted}, input, means).sizes[0], 200 * 20, 1e-8);
  EXPECT_LE(largest, 1 << 21);
}

TEST_F(GroundTest, ColumnsThatPassTheMemoryAreRefused) {
  means = region_means(input.regions, grid);
  Job small(Context({.memory = 1 << 20}), warnings);
  EXPECT_THROW(sample_ground(small, small.context(),
                             {.covariates = {striped_raster([](double x) { return x; })}}, input, means),
               LimitError);
}

TEST_F(GroundTest, OverlappingLakesAreCutOutAndACoveredRegionKeepsItsShape) {
  EXPECT_THAT(exclude({block(1, 1, 2.5, 2), block(2, 1, 3, 3), block(3.5, -1, 6, 5), block(5, -1, 9, 5)}),
              ElementsAre(1));
  EXPECT_THAT(input.areas, ElementsAre(DoubleNear(0.5 * (16 - 3 - 2), 1e-12), 8));
  EXPECT_NEAR(area(input.regions[0]), 11, 1e-12);
  EXPECT_EQ(area(input.regions[1]), 16);
  EXPECT_THAT(exclude({block(-1, -1, 9, 5)}), ElementsAre(0, 1));
  EXPECT_THAT(warnings, IsEmpty());
  EXPECT_THAT(exclude({block(8, 0, 9, 4)}), IsEmpty());
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("no polygon of `exclude` touches a region")));
}

}  // namespace
}  // namespace lamina::testing
