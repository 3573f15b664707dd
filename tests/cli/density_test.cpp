#include <gmock/gmock.h>

#include <cmath>
#include <numbers>

#include "tests/cli/raster_support.hpp"

namespace lamina::testing {
namespace {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Pointwise;

using MapDensity = RasterTest;

TEST_F(MapDensity, AUniformDensityChangesNothingInAnyFormat) {
  const Words map_words{"map", "regions.geojson", "--value", "z",  "--grid",
                        "37",  "--lambda",        "1e4",     "-o", "out"};
  ASSERT_TRUE(succeeded(lamina(map_words)));
  const Band plain(out("surface.tif"));
  for (const PeopleRaster& raster :
       {PeopleRaster{}, PeopleRaster{"people.asc", "AAIGrid"}, PeopleRaster{"people.nc", "netCDF"},
        PeopleRaster{"people.gpkg", "GPKG"}}) {
    write_people(raster, [](int, int) { return 7; });
    ASSERT_TRUE(succeeded(lamina(map_words + Words{"--overwrite", "--density", raster.name}))) << raster.name;
    EXPECT_THAT(Band(out("surface.tif")).values, Pointwise(DoubleNear(1e-8), plain.values)) << raster.name;
    EXPECT_NEAR(people(), 7 * 36, 1e-9);
    EXPECT_THAT(summary().texts("/warnings"), IsEmpty());
  }
}

TEST_F(MapDensity, MeansOverPeopleGiveBackTheirPlaneAndItsCounts) {
  // Three in four live in a square's left half, so its people's centroid is at 3/8 of its width.
  write_people({}, [](int column, int) { return column % 2 == 0 ? 300 : 100; });
  const auto rate = [](double x, double y) { return 0.1 + 0.02 * x + 0.01 * y; };
  double total = 0;
  for (Rectangle& square : squares) total += *(square.value = 200 * rate(square.x + 0.375, square.y + 0.5));
  write_regions(squares);
  ASSERT_TRUE(succeeded(map_people({"--kind", "total", "--onto", "regions.geojson"})));
  const Band surface(out("surface.tif"));
  const Band counts(out("counts.tif"));
  for (int row = 0; row < 48; ++row) {
    for (int column = 0; column < 48; ++column) {
      const double expected = rate((column + 0.5) / 8, 6 - (row + 0.5) / 8);
      ASSERT_NEAR(surface.values[48 * row + column], expected, 1e-10);
      ASSERT_NEAR(counts.values[48 * row + column], expected * (column % 8 < 4 ? 300 : 100) / 64, 1e-9);
    }
  }
  EXPECT_NEAR(counts.sum(), total, 1e-8);
  EXPECT_THAT(Attributes(out("onto.csv")).numbers("fit"), Pointwise(DoubleNear(1e-7), fitted("observed")));
  EXPECT_THAT(read_file(out("report.html")), HasSubstr("z per person"));

  ASSERT_TRUE(succeeded(map_people({"--kind", "total", "--density-counts"})));
  EXPECT_NEAR(Band(out("surface.tif")).values[0], surface.values[0] / 4, 1e-10);
}

TEST_F(MapDensity, ARasterInDegreesIsFoundOnEitherTurnOfLongitude) {
  // Here north is some 25 degrees from the working system's y.
  write_regions(squares, 1e5, 2.6e6);
  for (const double left : {-70.0, 290.0}) {
    write_people({.epsg = 4326, .columns = 300, .rows = 200, .transform = {left, 0.1, 0, 52, 0, -0.1}},
                 [](int column, int row) { return column > 0 && row > 0 ? 5 : nodata; });
    ASSERT_TRUE(succeeded(map_people()));
    EXPECT_NEAR(people(), 5 * 600 * 600, 1e-3);
  }
}

TEST_F(MapDensity, CountsInCellsOfUnequalAreaGiveTheirDensity) {
  write_regions(squares, 1e5, 2.6e6);
  // The area in km² between the equator and a parallel of GRS 80, for each radian of longitude.
  const auto zone = [](double degrees) {
    const double e = 0.0818191910428;
    const double s = std::sin(degrees * std::numbers::pi / 180);
    return 6378.137 * 6378.137 * (1 - e * e) / 2 * (s / (1 - e * e * s * s) + std::atanh(e * s) / e);
  };
  write_people({.epsg = 4269, .columns = 300, .rows = 200, .transform = {-70, 0.1, 0, 52, 0, -0.1}},
               [&](int, int row) {
                 return 5 * (zone(52 - 0.1 * row) - zone(51.9 - 0.1 * row)) * std::numbers::pi / 1800;
               });
  ASSERT_TRUE(succeeded(map_people({"--density-counts"})));
  EXPECT_NEAR(people() / (5 * 600 * 600), 1, 1e-5);
}

TEST_F(MapDensity, ARotatedRasterKeepsItsPeople) {
  write_people({.columns = 40, .rows = 40, .transform = {-1000, 100, 100, 3000, 100, -100}},
               [](int column, int row) {
                 return std::abs(column - 20) < 8 && std::abs(row - 20) < 8 ? (column + row) % 2 : 0;
               });
  ASSERT_TRUE(succeeded(map_people({"--density-counts"})));
  EXPECT_NEAR(people(), 112, 1e-7);
}

TEST_F(MapDensity, ASmallRegionSeesARasterFinerThanTheGrid) {
  squares.push_back({.id = "town", .x = 0, .y = 5.96875, .width = 0.03125, .height = 0.03125, .value = 1});
  squares.push_back(
      {.id = "park", .x = 0.03125, .y = 5.96875, .width = 0.03125, .height = 0.03125, .value = 1});
  write_regions(squares);
  write_people({.columns = 1536, .rows = 1536, .transform = {0, 3.90625, 0, 6000, 0, -3.90625}},
               [](int column, int row) { return row < 8 && column >= 8 && column < 16 ? 0 : 1; });
  ASSERT_TRUE(succeeded(map_people({"--density-counts"})));
  EXPECT_THAT(summary().texts("/dropped", "/id"), ElementsAre("park"));
  EXPECT_NEAR(people(), 1536 * 1536, 1e-5);
}

TEST_F(MapDensity, RegionsWhereNobodyLivesAreNamedWithTheCountLost) {
  squares[30].value = 4;
  squares[31].value = 7;
  write_regions(squares);
  write_people({}, [](int column, int row) {
    if (row >= 2 || column >= 4) return 10.0;
    return column < 2 ? 0 : nodata;
  });
  ASSERT_TRUE(succeeded(map_people({"--kind", "total", "--weights", "e"})));
  EXPECT_THAT(summary().texts("/dropped", "/id"), ElementsAre("r30", "r31"));
  EXPECT_EQ(summary().text("/dropped/0/reason"), "nobody lives there");
  EXPECT_THAT(summary().texts("/warnings"),
              Contains(AllOf(HasSubstr("nobody lives there: r30, r31"), HasSubstr("loses 11 of 'z'"))));
  double total = -11;
  for (const Rectangle& square : squares) total += *square.value;
  EXPECT_NEAR(Band(out("counts.tif")).sum(), total, 1e-8);
  EXPECT_EQ(Attributes(out("fitted.csv")).columns.at("id").at(30), "r32");
}

TEST_F(MapDensity, WarnsOfAMissingSystemAndOfRegionsBeyondTheRaster) {
  write_people({.epsg = 0, .columns = 11}, [](int, int) { return 2; });
  ASSERT_TRUE(succeeded(map_people()));
  EXPECT_THAT(summary().texts("/warnings"), ElementsAre(HasSubstr("no coordinate system"),
                                                        AllOf(HasSubstr("6 regions"), HasSubstr("r5, r11"))));
  EXPECT_NEAR(people(), 2 * 33, 1e-10);
}

TEST_F(MapDensity, BadRastersAreRefusedByName) {
  EXPECT_TRUE(refused(map_people(), {"people.tif", "no such file"}));
  write_people({}, [](int column, int row) { return column == 4 && row == 2 ? -1 : 1; });
  EXPECT_TRUE(refused(map_people(), {"people.tif", "row 3, column 5", "negative"}));
  write_people({}, [](int, int) { return 0; });
  EXPECT_TRUE(refused(map_people(), {"people.tif", "nobody"}));
  write_people({.epsg = 4326, .transform = {10, 1, 0, 50, 0, -1}}, [](int, int) { return 1; });
  EXPECT_TRUE(refused(map_people(), {"people.tif", "does not overlap"}));
  write_people({}, [](int, int) { return 1; });
  const std::string whole = read_file(folder / "people.tif");
  folder.write("people.tif", whole.substr(0, whole.size() - 100));
  EXPECT_TRUE(refused(map_people(), {"people.tif", "whole"}));
  folder.write("people.tif",
               R"(<VRTDataset rasterXSize="1" rasterYSize="1"><VRTRasterBand band="1"/></VRTDataset>)");
  EXPECT_TRUE(refused(map_people(), {"people.tif", "GeoTIFF, ASCII grid"}));
}

}  // namespace
}  // namespace lamina::testing
