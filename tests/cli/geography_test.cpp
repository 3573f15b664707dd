#include <fmt/format.h>
#include <gmock/gmock.h>

#include <numeric>

#include "lamina/geo/gdal_support.hpp"
#include "tests/cli/results.hpp"

namespace lamina::testing {
namespace {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;

class GeographyTest : public CommandTest {
 protected:
  [[nodiscard]] Words warnings() const { return summary().texts("/warnings"); }

  /// Nine squares with 3,600 people, within a region `all` that has more.
  void write_nest() const {
    std::vector<Rectangle> regions;
    for (const double people : {300, 100, 400, 100, 500, 900, 200, 600, 500}) {
      const std::size_t row = regions.size() / 3;
      regions.push_back({fmt::format("r{}", regions.size()), static_cast<double>(regions.size() % 3),
                         static_cast<double>(row), 1, 1, people});
    }
    regions.push_back({"all", 0, 0, 3, 3, 5000});
    write_regions(regions);
  }

  /// Thirty stations in Wisconsin, in degrees and in metres, and then the row `last`.
  void write_stations(const std::string& last) const {
    std::string text = "lon,lat,x,y,t,wet\n";
    for (int i = 0; i < 30; ++i) {
      const int east = i % 6;
      const int north = i / 6;
      text += fmt::format("{},{},{},{},{},{}\n", -91 + 0.5 * east, 43 + 0.5 * north, 200000 + 40000 * east,
                          4700000 + 50000 * north, 20 + east - north + 0.1 * (i * i % 7), i * i % 3);
    }
    folder.write("t.csv", text + last);
  }

  [[nodiscard]] Outcome fit(const Words& more) const {
    return lamina(Words{"fit", "t.csv", "--value", "t", "-o", "out", "--overwrite"} + more);
  }
};

TEST_F(GeographyTest, NamesARegionThatContainsOthers) {
  write_nest();
  EXPECT_TRUE(refused(map({"--kind", "total"}), {"all contains 9 other regions"}));
  const Words common{"regions.geojson", "--id", "name", "--grid", "24", "-o", "out", "--overwrite"};
  for (const Words& command :
       {Words{"map", "--value", "z", "--kind", "total", "--lambda", "auto"},
        Words{"disaggregate", "--count", "z"}, Words{"risk", "--cases", "z", "--population", "e"}}) {
    EXPECT_THAT(lamina(command + common).err, HasSubstr("all contains 9 other regions")) << command[0];
  }
}

TEST_F(GeographyTest, TakesAnOverlapForNoNest) {
  std::vector<Rectangle> regions = noisy_squares();
  regions[0].width = 1.5;
  write_regions(regions);
  ASSERT_TRUE(succeeded(map()));
  EXPECT_THAT(warnings(), Not(Contains(HasSubstr("contains"))));
}

TEST_F(GeographyTest, SaysHowSmoothingChangesTheTotal) {
  ASSERT_TRUE(succeeded(lamina({"map", wisconsin_counties(), "--value", "pop1990", "--kind", "total",
                                "--lambda", "auto", "--grid", "30", "-o", "out"})));
  const std::vector<double> counts = fitted();
  const std::string totals =
      fmt::format("from 4891769 to {:.0f}", std::accumulate(counts.begin(), counts.end(), 0.0));
  EXPECT_THAT(warnings(), Contains(AllOf(HasSubstr(totals), HasSubstr("lamina disaggregate"))));
}

TEST_F(GeographyTest, PointsFromExpectedCountsToRisk) {
  write_regions(noisy_squares());
  EXPECT_THAT(map({"--expected", "e"}).out, HasSubstr("lamina risk"));
}

TEST_F(GeographyTest, RastersCarryEqualEarth) {
  for (const char* crs : {"EPSG:8857", "+proj=eqearth +lon_0=-90 +datum=WGS84"}) {
    ASSERT_TRUE(succeeded(lamina({"map", wisconsin_counties(), "--value", "poverty1990", "--crs", crs,
                                  "--lambda", "1", "--grid", "16", "-o", "out", "--overwrite"})));
    EXPECT_THAT(warnings(), IsEmpty());
    const GdalGuard guard;
    const DatasetHandle raster(GDALOpen(out("surface.tif").c_str(), GA_ReadOnly));
    OGRSpatialReferenceH stated = GDALGetSpatialRef(raster.get());
    ASSERT_NE(stated, nullptr) << crs;
    const TransformHandle across(OCTNewCoordinateTransformation(stated, make_system(crs).get()));
    double x = 1e6;
    double y = 5e6;
    ASSERT_TRUE(across && OCTTransform(across.get(), 1, &x, &y, nullptr) != 0);
    EXPECT_NEAR(x, 1e6, 1e-2);
    EXPECT_NEAR(y, 5e6, 1e-2);
  }
}

TEST_F(GeographyTest, DeclaresTheSystemOfRegionsAndOfTargetsThatShareTheirFault) {
  write_regions(noisy_squares(), 0.1, 40);
  ASSERT_TRUE(succeeded(map({"--source-crs", "EPSG:4326", "--lambda", "0", "--onto", "regions.geojson"})));
  EXPECT_THAT(warnings(), IsEmpty());
  EXPECT_THAT(summary().text("/crs"), HasSubstr("+proj=laea +lat_0=40.3 +lon_0=40.3"));
  EXPECT_THAT(Attributes(out("onto.csv")).numbers("fit"),
              ::testing::Pointwise(::testing::DoubleNear(1e-6), fitted("observed")));
}

TEST_F(GeographyTest, DeclaresTheSystemOfSitesAndRemembersIt) {
  write_stations("");
  ASSERT_TRUE(succeeded(fit({"--coords", "lon,lat", "--lonlat", "--lambda", "1e6"})));
  const std::vector<double> expected = fitted();
  ASSERT_TRUE(succeeded(fit({"--coords", "lon,lat", "--source-crs", "EPSG:4326", "--lambda", "1e6"})));
  EXPECT_THAT(warnings(), IsEmpty());
  EXPECT_EQ(fitted(), expected);

  ASSERT_TRUE(succeeded(fit({"--coords", "x,y", "--source-crs", "EPSG:32616", "--crs", "EPSG:5070"})));
  ASSERT_TRUE(succeeded(lamina({"predict", "out/model.h5", "--at", "t.csv", "-o", "again"})));
  EXPECT_THAT(Attributes(folder / "again" / "predictions.csv").numbers("fit"),
              ::testing::Pointwise(::testing::DoubleNear(1e-8), fitted()));
}

TEST_F(GeographyTest, NamesASiteFarFromAllTheOthers) {
  const auto stray = AllOf(HasSubstr("t.csv, line 32"), HasSubstr("far from all the others"));
  for (const char* last : {"0,0,0,0,19,1\n", "90.2,44,-200000,4800000,19,1\n"}) {
    write_stations(last);
    for (const Words& coordinates : {Words{"--coords", "x,y"}, Words{"--coords", "lon,lat", "--lonlat"}}) {
      ASSERT_TRUE(succeeded(fit(coordinates)));
      EXPECT_THAT(warnings(), AllOf(Contains(stray), Not(Contains(HasSubstr("projection")))));
    }
  }
  EXPECT_THAT(lamina({"classify", "t.csv", "--coords", "x,y", "--label", "wet", "-o", "classes"}).err, stray);
}

TEST_F(GeographyTest, TheSystemOfPlacesDoesNotOverruleThatOfTargets) {
  write_regions(noisy_squares());
  ASSERT_TRUE(succeeded(map({"--lambda", "0"})));
  folder.write("at.csv", "x,y\n-95.98,23.02\n");
  ASSERT_TRUE(succeeded(lamina({"predict", "out/model.h5", "--at", "at.csv", "--coords", "x,y",
                                "--source-crs", "EPSG:4326", "--onto", "regions.geojson", "-o", "p"})));
  EXPECT_THAT(Attributes(folder / "p" / "onto.csv").numbers("fit"),
              ::testing::Pointwise(::testing::DoubleNear(1e-6), fitted("observed")));
}

TEST_F(GeographyTest, DoubtsAnEdgeThatIsLongEitherWayRound) {
  for (const double west : {-100, -170}) {
    write_regions({{"wide", west, 0, -2 * west, 10, 1}, {"b", 0, 10, 20, 10, 2}, {"c", 30, 30, 20, 10, 3}}, 1,
                  0);
    ASSERT_TRUE(succeeded(map({"--source-crs", "EPSG:4326", "--lambda", "0", "--overwrite"})));
    const auto doubt = Contains(HasSubstr("the short way round the globe in 1 region: wide"));
    EXPECT_EQ(::testing::Value(warnings(), doubt), west == -100);
  }
}

TEST_F(GeographyTest, ReadsKmlInTheCodePageThatItDeclares) {
  std::string text = "<?xml version='1.0' encoding='windows-1251'?><kml><Document>";
  for (const auto& [x, y] : {std::pair{30, 50}, {31, 50}, {30, 51}}) {
    text += fmt::format(
        "<Placemark><name>{4}</name><ExtendedData><Data name='v'><value>{0}</value></Data></ExtendedData>"
        "<Polygon><outerBoundaryIs><LinearRing><coordinates>{0},{1} {2},{1} {2},{3} {0},{3} {0},{1}"
        "</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark>",
        x, y, x + 1, y + 1, "\xDF\xF0");
  }
  folder.write("r.kml", text + "</Document></kml>");
  ASSERT_TRUE(succeeded(lamina(
      {"map", "r.kml", "--value", "v", "--id", "name", "--lambda", "0", "--grid", "12", "-o", "out"})));
  EXPECT_THAT(Attributes(out("fitted.csv")).columns.at("id"), ::testing::Each("Яр"));
  EXPECT_THAT(warnings(), IsEmpty());
}

}  // namespace
}  // namespace lamina::testing
