#include "lamina/io/vector/map_files.hpp"

#include <gmock/gmock.h>

#include <cmath>
#include <numeric>

#include "lamina/io/vector/region_file.hpp"
#include "tests/io/map_input_support.hpp"

namespace lamina::io {
namespace {

using namespace lamina::testing;
using ::testing::AllOf;
using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::FieldsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

TEST_F(MapInputTest, ReadsEveryFormatAlike) {
  std::filesystem::rename(convert(plain, "z.shp.zip", {"-f", "ESRI Shapefile"}), folder / "z.zip");
  for (const auto& path : {folder.write("r.geojson", plain), convert(plain, "r.shp", {"-dim", "XYZM"}),
                           folder / "z.zip", convert(plain, "r.gpkg", {"-nlt", "MULTISURFACE"}),
                           convert(plain, "r.fgb", {"-lco", "SPATIAL_INDEX=NO", "-dim", "XYZ"})}) {
    SCOPED_TRACE(path);
    const MapInput input = read(path);
    EXPECT_THAT(input.ids, ElementsAre("1", "2", "3"));
    EXPECT_THAT(input.values.at(0).observed, ElementsAre(0.1, 2, 3));
    EXPECT_THAT(input.areas, ElementsAre(1, 1, 1));
    EXPECT_EQ(input.area_unit, "km²");
    EXPECT_EQ(input.system.label, "EPSG:32616");
    EXPECT_THAT(input.warnings, IsEmpty());
  }
}

TEST_F(MapInputTest, TakesTopoJsonAsDegreesOnlyWhereItCanBe) {
  const auto topology = [&](double side) {
    return read(folder.write("r.topojson", R"({"type":"Topology","objects":{"r":{"type":"GeometryCollection",
      "geometries":[{"type":"Polygon","arcs":[[0]],"properties":{"v":4}}]}},"arcs":[)" +
                                               json_ring(0, 0, side, side) + "]}"));
  };
  EXPECT_NEAR(topology(0.1).areas.at(0), zone_area(0.1, 0, 0.1), 1e-3);
  EXPECT_THAT(topology(0.1).warnings, ElementsAre(HasSubstr("longitude and latitude are assumed")));
  EXPECT_THAT(topology(500).areas, ElementsAre(250000));
  EXPECT_THAT(topology(500).warnings, ElementsAre(HasSubstr("taken as plane")));
}

TEST_F(MapInputTest, StopsAtTheLimitOnVertices) {
  EXPECT_EQ(most_vertices(Context({.memory = 32'000})), 1000);
  const auto path = folder.write("r.geojson", plain);
  Warnings warnings;
  EXPECT_EQ(read_region_file(path, "", warnings, 15).regions.size(), 3);
  EXPECT_THAT(input_refusal([&] { (void)read_region_file(path, "", warnings, 11); }),
              HasSubstr("r.geojson: more than 11 vertices"));
}

TEST_F(MapInputTest, SeveralLayersNeedAName) {
  convert(plain, "r.gpkg", {"-nln", "first"});
  const auto path =
      convert(squares(R"("v":7)", R"("v":8)", R"("v":9)"), "r.gpkg", {"-update", "-nln", "second"});
  EXPECT_THAT(input_refusal([&] { read(path); }), HasSubstr("`layer`: first, second"));
  EXPECT_THAT(input_refusal([&] { read(path, {.layer = "third"}); }), HasSubstr("one of: first, second"));
  EXPECT_THAT(read(path, {.layer = "second"}).values.at(0).observed, ElementsAre(7, 8, 9));
}

TEST_F(MapInputTest, OpensOnlyWholeLocalFilesOfTheListedFormats) {
  const std::string url = "file://" + folder.write("r.geojson", plain).string();
  EXPECT_THAT(input_refusal([&] { read(url); }), HasSubstr("only local files"));
  EXPECT_THAT(input_refusal([&] { read("/vsimem/r.geojson"); }), HasSubstr("only local files"));
  EXPECT_THAT(input_refusal([&] { read(folder / "absent.shp"); }), HasSubstr("no such file"));
  const auto vrt = folder.write("r.vrt",
                                "<OGRVRTDataSource><OGRVRTLayer name='r'><SrcDataSource relativeToVRT='1'>"
                                "r.geojson</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>");
  EXPECT_THAT(input_refusal([&] { read(vrt); }), HasSubstr("cannot be read as regions"));
  EXPECT_THAT(input_refusal([&] { read_json(plain.substr(0, plain.size() - 40)); }), HasSubstr("r.geojson"));
  const auto shapes = convert(plain, "cut.shp", {});
  std::filesystem::resize_file(shapes, std::filesystem::file_size(shapes) - 40);
  EXPECT_THAT(input_refusal([&] { read(shapes); }), HasSubstr("feature 3: the file is damaged"));
}

TEST_F(MapInputTest, DoesNotFollowALinkToASystem) {
  const std::string link =
      R"("crs":{"type":"link","properties":{"href":"file://)" + (folder / "crs.wkt").string() + R"("}},)";
  const std::string text =
      json_collection({json_feature(R"("v":1)", json_box(0, 0, 1, 1))}, "").insert(1, link);
  EXPECT_THAT(read_json(text).warnings, ElementsAre(HasSubstr("part of it is ignored")));
}

TEST_F(MapInputTest, KeepsHolesIslandsOverlapsAndSlivers) {
  const std::string islands =
      R"({"type":"GeometryCollection","geometries":[{"type":"Point","coordinates":[0,0]},)" +
      json_box(1000, 1000, 2000, 2000) + "," + json_box(6000, 0, 5000, 1000) + "]}";
  const MapInput input = read_json(json_collection(
      {json_feature(R"("v":1)",
                    json_polygon(json_ring(0, 0, 3000, 3000) + "," + json_ring(1000, 1000, 2000, 2000))),
       json_feature(R"("v":2)", islands), json_feature(R"("v":3)", json_box(0, 0, 1000, 0.001))}));
  EXPECT_THAT(input.areas, ElementsAre(8, 2, DoubleNear(1e-6, 1e-18)));
  EXPECT_THAT(input.warnings, IsEmpty());
}

TEST_F(MapInputTest, RepairsInvalidRingsWithOneWarning) {
  const std::string overlapping = R"({"type":"MultiPolygon","coordinates":[[)" + json_ring(0, 0, 2000, 1000) +
                                  "],[" + json_ring(1000, 0, 3000, 1000) + "]]}";
  const MapInput input = read_json(
      json_collection(
          {json_feature(R"("n":"bow","v":1)", json_polygon("[[0,0],[2000,2000],[2000,0],[0,2000],[0,0]]")),
           json_feature(R"("n":"twin","v":1)", overlapping)}),
      {.id = "n"});
  EXPECT_THAT(input.areas, ElementsAre(2, 3));
  EXPECT_THAT(input.warnings, ElementsAre(AllOf(HasSubstr("repaired 2 regions"), HasSubstr("bow, twin"))));
}

TEST_F(MapInputTest, NamesWhatIsDroppedAndHowMuchIsLost) {
  const MapInput input = read_json(
      json_collection({json_feature(R"("v":1)", json_box(0, 0, 1, 1)), json_feature(R"("v":20)", "null"),
                       json_feature(R"("v":300)", json_polygon("[[0,40],[1,40],[2,40],[0,40]]")),
                       json_feature(R"("v":null)", json_box(1, 0, 2, 1))},
                      ""),
      {.kind = ValueKind::total});
  EXPECT_THAT(input.dropped, ElementsAre(FieldsAre("2", "no geometry"), FieldsAre("3", "no area"),
                                         FieldsAre("4", "no value")));
  EXPECT_THAT(input.warnings,
              ElementsAre(HasSubstr("no geometry: 2; this loses 20 of 'v'"),
                          HasSubstr("no area: 3; this loses 300 of 'v'"), HasSubstr("no value in 'v': 4")));
  EXPECT_EQ(input.dropped_regions.at(2).parts.size(), 1U);
}

TEST_F(MapInputTest, ProjectsDegreesWithTrueAreasAcrossTheDateLine) {
  const std::string split = R"({"type":"MultiPolygon","coordinates":[[)" + json_ring(179.95, 50, 180, 50.1) +
                            "],[" + json_ring(-180, 50, -179.95, 50.1) + "]]}";
  for (const std::string& shape : {json_box(10, 50, 10.1, 50.1), json_box(179.95, 50, -179.95, 50.1), split,
                                   json_box(179.95, 50, 180.05, 50.1), json_box(300, 50, 300.1, 50.1)}) {
    const MapInput input = read_shape(shape, "");
    EXPECT_NEAR(input.areas.at(0) / zone_area(0.1, 50, 50.1), 1, 1e-6) << shape;
    EXPECT_LT(bounding_box(input.regions).right, 4000) << shape;
    EXPECT_THAT(input.warnings, IsEmpty()) << shape;
  }
  EXPECT_THAT(read_shape(json_box(20, 0, 140, 70), "").warnings, ElementsAre(HasSubstr("distortion")));
}

TEST_F(MapInputTest, TakesLargeOrUnstatedCoordinatesAsPlane) {
  const MapInput input = read_shape(json_box(100, 800, 110, 810), "");
  EXPECT_THAT(input.areas, ElementsAre(100));
  EXPECT_EQ(input.area_unit, "squared unit");
  EXPECT_EQ(input.system.wkt, "");
  EXPECT_THAT(input.warnings, ElementsAre(HasSubstr("taken as plane")));
  const auto shapes = convert(plain, "r.shp", {});
  std::filesystem::remove(folder / "r.prj");
  EXPECT_THAT(read(shapes).warnings, ElementsAre(HasSubstr("no coordinate system is stated")));
  EXPECT_THAT(read(shapes, {.crs = "EPSG:32616"}).areas, ElementsAre(1, 1, 1));
}

TEST_F(MapInputTest, FollowsTheRequestedSystem) {
  const std::string shape = json_box(-87, 0, -86.9, 0.1);
  EXPECT_NEAR(bounding_box(read_shape(shape, "", {.crs = "EPSG:32616"}).regions).left, 500000, 1e-6);
  const MapInput unmoved = read_shape(shape, "", {.crs = "none"});
  EXPECT_EQ(bounding_box(unmoved.regions).left, -87);
  EXPECT_THAT(unmoved.warnings, IsEmpty());
  EXPECT_THAT(input_refusal([&] { read_shape(shape, "", {.crs = "EPSG:4326"}); }),
              HasSubstr("is in degrees"));
  EXPECT_THAT(input_refusal([&] { read_shape(shape, "", {.crs = "EPSG:1"}); }), HasSubstr("not a known"));
  EXPECT_NEAR(read_shape(json_box(0, 0, 3937, 3937), "EPSG:2263").areas.at(0), 1.44,
              1e-12);  // US survey feet
}

TEST(Projection, LeadsFurtherPointsIntoTheSameSystem) {
  const SourceSystem source = SourceSystem::degrees("t.csv");
  for (const std::vector<Point>& degrees : {std::vector<Point>{{-92, 43}, {-88, 47}, {-90, 45}},
                                            {{-180, 0}, {-90, 60}, {0, 0}, {90, -50}, {170, 10}}}) {
    Warnings warnings;
    std::vector<Point> first = degrees;
    std::vector<Point> second = degrees;
    const Projection chosen = Projection::choose(source, degrees, "", warnings);
    chosen.apply(first);
    Projection::into(source, degrees, chosen.system(), warnings).apply(second);
    for (std::size_t i = 0; i < degrees.size(); ++i) {
      EXPECT_LT(std::hypot(first[i].x - second[i].x, first[i].y - second[i].y), 1e-6)
          << chosen.system().label;
    }
  }
  Warnings warnings;
  EXPECT_THAT(
      input_refusal([&] { (void)Projection::choose(source, std::vector<Point>{{45, -120}}, "", warnings); }),
      HasSubstr("longitude comes first"));
}

TEST_F(MapInputTest, JoinsATableAndListsBothSides) {
  const MapInput input =
      read_json(squares(R"("k":"01","w":"2.5")", R"("k":"02","w":"1")", R"("k":"03","w":"4")"),
                {.table = folder.write("t.csv", "id,V\n3,30\n1.0,10\n9,90\n"),
                 .key = "k=id",
                 .kind = ValueKind::total,
                 .weights = "w"});
  EXPECT_THAT(input.ids, ElementsAre("01", "03"));
  EXPECT_THAT(input.values, ElementsAre(FieldsAre("V", ElementsAre(10, 30))));
  EXPECT_THAT(input.weights, ElementsAre(2.5, 4));
  EXPECT_THAT(input.warnings, ElementsAre(AllOf(HasSubstr("1 region with no row"), HasSubstr(": 02")),
                                          HasSubstr("1 row whose key matches no region: 9; this loses 90")));
}

TEST_F(MapInputTest, WeighsByExpectedCountsAndLeavesZerosOut) {
  const std::string text =
      squares(R"("v":0.30000000000000004,"e":2,"w":3,"m":1,"gap":1)",
              R"("v":1,"e":0,"w":1,"m":-1,"gap":null)", R"("v":1,"e":1,"w":0,"m":1,"gap":2)");
  const MapInput input = read_json(text, {.expected = "e", .weights = "w"});
  EXPECT_THAT(input.values.at(0).observed, ElementsAre(0.30000000000000004));
  EXPECT_THAT(input.expected, ElementsAre(2));
  EXPECT_THAT(input.weights, ElementsAre(6));
  EXPECT_THAT(input.warnings, ElementsAre(HasSubstr("zero expected count: 2"), HasSubstr("zero weight: 3")));
  EXPECT_THAT(input_refusal([&] { read_json(text, {.weights = "m"}); }),
              HasSubstr("feature 2, column 'm': the weight -1 is negative"));
  EXPECT_THAT(input_refusal([&] { read_json(text, {.expected = "m"}); }),
              HasSubstr("expected count -1 is negative"));
  const MapInput both = read_json(text, {.values = {"v", "gap"}});
  EXPECT_THAT(both.ids, ElementsAre("1", "3"));
  EXPECT_THAT(both.warnings, ElementsAre(AllOf(HasSubstr("no value in 'gap': 2"), HasSubstr("every fit"))));
}

TEST_F(MapInputTest, ReadsWisconsinWithoutAWarning) {
  const MapInput input = read(wisconsin_counties(), {.values = {"pop1990"}, .id = "name"});
  const std::vector<double>& people = input.values.at(0).observed;
  EXPECT_EQ(input.regions.size(), 72U);
  EXPECT_EQ(std::accumulate(people.begin(), people.end(), 0.0), 4891769);  // the state's census count
  EXPECT_THAT(input.warnings, IsEmpty());
}

TEST_F(MapInputTest, WarnsOfJustWhatIsWrongWithTheUsCounties) {
  LAMINA_SKIP_WITHOUT("us_counties.geojson");
  const MapInput input =
      read(real_data("us_counties.geojson"),
           {.values = {"rate"}, .table = real_data("us_unemployment_2009.tsv"), .key = "fips=id"});
  EXPECT_EQ(input.regions.size(), 3106U);
  EXPECT_THAT(input.warnings, ElementsAre(HasSubstr("invalid rings"), HasSubstr("no area: 51610"),
                                          HasSubstr(": 46102"), HasSubstr("111 rows")));
}

}  // namespace
}  // namespace lamina::io
