#include "tests/io/map_input_support.hpp"

namespace lamina::io {
namespace {

using namespace lamina::testing;
using ::testing::AllOf;
using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

using RegionSystemsTest = MapInputTest;

/// A ring along a parallel, eastward from a longitude, as world files draw a pole's surroundings.
std::string parallel_ring(int from, int latitude) {
  std::string ring = "[";
  for (int k = 0; k <= 36; ++k)
    ring += fmt::format("[{},{}]{}", (from + 10 * k + 180) % 360 - 180, latitude, k < 36 ? "," : "]");
  return ring;
}

TEST_F(RegionSystemsTest, KeepsAreasOverTheDateLineAndRoundThePoles) {
  const std::string holed = json_polygon(json_ring(160, 50, -150, 70) + "," + json_ring(175, 55, -175, 60));
  const std::vector<std::pair<std::string, double>> cases{
      {json_box(170, -20, -170, -10), zone_area(20, -20, -10)},
      {json_box(170, -20, 190, -10), zone_area(20, -20, -10)},
      {holed, zone_area(50, 50, 70) - zone_area(10, 55, 60)},
      {json_polygon(parallel_ring(5, 80)), zone_area(360, 80, 90)},
      {json_polygon(parallel_ring(-180, -70)), zone_area(360, -90, -70)},
      {json_polygon(parallel_ring(5, 60) + "," + parallel_ring(25, 70)), zone_area(360, 60, 70)},
      {json_box(-180, -90, 180, -70), zone_area(360, -90, -70)},
      {json_box(-180, 10, 180, 20), zone_area(360, 10, 20)}};
  for (const auto& [shape, expected] : cases) {
    for (const char* crs : {"", "EPSG:8857", "EPSG:8859", "EPSG:6933"}) {
      SCOPED_TRACE(shape.substr(0, 90) + crs);
      const MapInput input =
          read_json(json_collection({json_feature(R"("v":1)", shape),
                                     json_feature(R"("v":1)", json_box(-100, 30, -80, 40)),
                                     json_feature(R"("v":1)", json_box(0, -50, 20, -40)),
                                     json_feature(R"("v":1)", json_box(90, 40, 110, 50)),
                                     json_feature(R"("v":1)", json_box(140, -50, 150, -40))},
                                    ""),
                    {.crs = crs});
      EXPECT_NEAR(input.areas.at(0) / expected, 1, 1e-3);
      EXPECT_THAT(input.warnings, ::testing::Each(HasSubstr("areas are true")));
    }
  }
}

TEST_F(RegionSystemsTest, KeepsTheAreaOfAPolarCapOnItsOwn) {
  for (const std::string& shape : {json_polygon(parallel_ring(5, -70)), json_box(-180, -90, 180, -70)}) {
    const MapInput input = read_shape(shape, "");
    EXPECT_NEAR(input.areas.at(0) / zone_area(360, -90, -70), 1, 1e-3) << shape;
    EXPECT_THAT(input.warnings, IsEmpty()) << shape;
  }
}

TEST_F(RegionSystemsTest, RefusesAProjectedRegionThatAnotherSystemTears) {
  // This Mercator has the date line 3,340 km east of its origin.
  const std::string shape = json_box(3.3e6, 0, 3.4e6, 1e5);
  EXPECT_THAT(input_refusal([&] { read_shape(shape, "EPSG:3832", {.crs = "EPSG:8857"}); }),
              HasSubstr("region 1: it crosses the edge of the map"));
  EXPECT_NEAR(read_shape(shape, "EPSG:3832", {.crs = "EPSG:8859"}).areas.at(0), 1e4, 10);
}

TEST_F(RegionSystemsTest, TakesTheSystemThatIsDeclared) {
  const std::string shape = json_box(-75, 40, -74.9, 40.1);
  EXPECT_THAT(read_shape(shape, "EPSG:32128").warnings,
              ElementsAre(AllOf(HasSubstr("look like degrees"), HasSubstr("`source_crs EPSG:4326`"))));
  const auto bare = convert(json_collection({json_feature(R"("v":1)", shape)}, ""), "r.shp", {});
  std::filesystem::remove(folder / "r.prj");
  EXPECT_THAT(read(bare).warnings, ElementsAre(HasSubstr("`source_crs EPSG:4326`")));
  EXPECT_THAT(read(bare, {.crs = "EPSG:5070"}).warnings,
              ::testing::Contains(HasSubstr("`source_crs EPSG:4326`")));
  for (const MapInput& input :
       {read_shape(shape, "EPSG:32128", {.source_crs = "EPSG:4326"}), read(bare, {.source_crs = "EPSG:4326"}),
        read(bare, {.crs = "EPSG:5070", .source_crs = "EPSG:4269"})}) {
    EXPECT_THAT(input.areas, ElementsAre(DoubleNear(zone_area(0.1, 40, 40.1), 1e-3)));
    EXPECT_THAT(input.warnings, IsEmpty());
  }
  EXPECT_THAT(input_refusal([&] { read(bare, {.source_crs = "EPSG:1"}); }), HasSubstr("not a known system"));
  EXPECT_THAT(input_refusal([&] { read_json(plain, {.source_crs = "EPSG:4326"}); }),
              HasSubstr("cannot be longitude and latitude"));
}

TEST_F(RegionSystemsTest, WarnsOfAnySystemThatDistortsAreas) {
  // At latitude 60, plate carrée doubles areas on a sphere, and Mercator doubles them again.
  const std::string shape = json_box(10, 59.99, 10.01, 60);
  EXPECT_THAT(read_shape(shape, "", {.crs = "+proj=eqc +R=6371000"}).warnings,
              ElementsAre(HasSubstr("100% too large")));
  EXPECT_THAT(read_shape(shape, "", {.crs = "+proj=merc +R=6371000"}).warnings,
              ElementsAre(HasSubstr("300% too large")));
  EXPECT_THAT(read_shape(json_box(1e6, 6e6, 1.1e6, 6.1e6), "EPSG:4087").warnings,
              ElementsAre(HasSubstr("distorts areas")));
  for (const char* crs : {"EPSG:3035", "EPSG:32632", "EPSG:8857", "ESRI:54009"})
    EXPECT_THAT(read_shape(shape, "", {.crs = crs}).warnings, IsEmpty()) << crs;
}

}  // namespace
}  // namespace lamina::io
