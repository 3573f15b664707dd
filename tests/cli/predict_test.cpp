#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <tuple>

#include "tests/cli/results.hpp"

namespace lamina::testing {
namespace {

using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::NanSensitiveDoubleNear;
using ::testing::Pointwise;

/// Models are made in `first`, and predictions from them go to `out`.
class Predict : public CommandTest {
 protected:
  /// Sites from -100 to -94 and 40 to 46. `plane` is x + 2 y + 3 h exactly, and `wave` is noisy.
  void SetUp() override {
    std::string text = "x,y,h,plane,wave\n";
    for (int i = 0; i < 49; ++i) {
      const int x = i % 7 - 100;
      const int y = i / 7 + 40;
      const int h = i * i % 5;
      const double wave = std::sin(x / 2.0) + std::cos(y / 2.0) + 0.2 * std::sin(i * i);
      for (const int whole : {x, y, h, x + 2 * y + 3 * h}) text += std::to_string(whole) + ",";
      text += std::to_string(wave) + "\n";
    }
    write("sites.csv", text);
    write("at.csv", "name,x,y,h\n\"a, b\",-97.5,41.25,1\n007,-95,45.5,2\n");
  }

  void write(const std::string& name, const std::string& text) const {
    std::ignore = folder.write(name, text);
  }

  [[nodiscard]] Outcome run(Words words, const Words& more) const {
    words.insert(words.end(), more.begin(), more.end());
    return lamina(words);
  }
  [[nodiscard]] Outcome fit_sites(const Words& more) const {
    return run({"fit", "sites.csv", "-o", "first"}, more);
  }
  [[nodiscard]] Outcome map_regions(const Words& more) const {
    return run({"map", "regions.geojson", "--value", "z", "--grid", "48", "-o", "first"}, more);
  }
  [[nodiscard]] Outcome predict(const Words& more) const {
    return run({"predict", "first/model.h5", "-o", "out", "--overwrite"}, more);
  }

  void expect_same_columns(const std::string& file, const Words& columns) const {
    for (const std::string& column : columns) {
      EXPECT_THAT(Attributes(out(file)).numbers(column),
                  Pointwise(DoubleNear(1e-10), Attributes(folder / "first" / file).numbers(column)))
          << column;
    }
  }

  void expect_same_rasters(int band = 1) const {
    for (const char* file : {"surface.tif", "se.tif"}) {
      const Band first(folder / "first" / file, band);
      const Band again(out(file), band);
      EXPECT_EQ(std::tie(again.name, again.crs_code, again.left, again.top, again.cell),
                std::tie(first.name, first.crs_code, first.left, first.top, first.cell));
      EXPECT_THAT(again.values, Pointwise(NanSensitiveDoubleNear(1e-10), first.values)) << file;
    }
  }
};

TEST_F(Predict, GivesWhatFitGave) {
  write("onto.geojson",
        R"({"type":"FeatureCollection","features":[{"type":"Feature","properties":{},"geometry":
      {"type":"Polygon","coordinates":[[[-99,41],[-96,41],[-97,44],[-99,41]]]}}]})");
  const Words asked{"--at", "at.csv", "--grid", "30", "--onto", "onto.geojson", "--se"};
  Words fitting{"--coords", "x,y", "--lonlat", "--value", "plane,wave", "--edf", "12"};
  fitting.insert(fitting.end(), asked.begin(), asked.end());
  ASSERT_TRUE(succeeded(fit_sites(fitting)));
  ASSERT_TRUE(succeeded(predict(asked)));
  EXPECT_THAT(files(), ElementsAre("onto.csv", "predictions.csv", "report.html", "se.tif", "summary.json",
                                   "surface.tif"));
  expect_same_columns("predictions.csv", {"fit_plane", "se_plane", "fit_wave", "se_wave"});
  expect_same_columns("onto.csv", {"fit", "se"});
  expect_same_rasters(2);
  EXPECT_EQ(summary().number("/n"), 49);
  EXPECT_NEAR(summary().number("/fits/1/edf"), 12, 1e-6);

  ASSERT_TRUE(succeeded(predict({"--at", "sites.csv"})));
  const std::vector<double> at_sites = Attributes(folder / "first" / "fitted.csv").numbers("fitted");
  EXPECT_THAT(Attributes(out("predictions.csv")).numbers("fit_wave"),
              Pointwise(DoubleNear(1e-8), std::vector(at_sites.begin() + 49, at_sites.end())));
}

TEST_F(Predict, GivesWhatMapGaveAndLeavesGapsEmptyOnAnotherGrid) {
  std::vector<Rectangle> squares = noisy_squares();
  squares.erase(squares.begin());
  write_regions(squares);
  ASSERT_TRUE(succeeded(map_regions({"--se", "--onto", "regions.geojson"})));
  ASSERT_TRUE(succeeded(predict({"--grid", "48", "--se", "--onto", "regions.geojson"})));
  expect_same_rasters();
  expect_same_columns("onto.csv", {"fit", "se"});

  ASSERT_TRUE(succeeded(predict({"--grid", "18"})));
  EXPECT_EQ(std::ranges::count_if(Band(out("surface.tif")).values, [](double z) { return std::isnan(z); }),
            9);
}

TEST_F(Predict, AMapTakesPlacesInItsOwnSystemOrInDegrees) {
  std::vector<Rectangle> squares = noisy_squares();
  for (Rectangle& square : squares) square.value = square.x + 2 * square.y;
  write_regions(squares);
  ASSERT_TRUE(succeeded(map_regions({})));
  // The origin of EPSG:5070 is at 96 W, 23 N.
  write("at.csv", "east,north,lon,lat\n2500,1500,-96,23\n");
  EXPECT_TRUE(refused(predict({"--at", "at.csv"}), {"--coords"}));
  ASSERT_TRUE(succeeded(predict({"--at", "at.csv", "--coords", "east,north"})));
  EXPECT_NEAR(Attributes(out("predictions.csv")).numbers("fit").at(0), 4, 1e-8);
  ASSERT_TRUE(succeeded(predict({"--at", "at.csv", "--coords", "lon,lat", "--lonlat"})));
  EXPECT_NEAR(Attributes(out("predictions.csv")).numbers("fit").at(0), -1.5, 0.01);
}

TEST_F(Predict, KeepsEveryRowAndColumnAndWarnsOfTrouble) {
  ASSERT_TRUE(
      succeeded(fit_sites({"--coords", "x,y", "--value", "plane", "--covariates", "h", "--lambda", "1"})));
  write("at.csv", "name,x,y,h,Fit\n\"a, b\",-97.5,41.25,1,old\ngap,-96,,1,\n007,45,-95,2,\n");
  ASSERT_TRUE(succeeded(predict({"--at", "at.csv", "--grid", "6"})));
  const Attributes table(out("predictions.csv"));
  EXPECT_THAT(table.names, ElementsAre("name", "x", "y", "h", "input_Fit", "fit"));
  EXPECT_THAT(table.columns.at("name"), ElementsAre("a, b", "gap", "007"));
  const Words& results = table.columns.at("fit");
  EXPECT_NEAR(std::stod(results[0]), -12, 1e-8);
  EXPECT_EQ(results[1], "");
  EXPECT_NEAR(std::stod(results[2]), -139, 1e-7);
  EXPECT_THAT(summary().texts("/warnings"),
              ElementsAre(HasSubstr("covariate: line 3"), HasSubstr("outside the data: line 4"),
                          HasSubstr("input_Fit"), HasSubstr("at its mean")));
}

TEST_F(Predict, KeepsIdsWarnsOfDegreesAndSparesTheModelsFolder) {
  write_regions(noisy_squares());
  ASSERT_TRUE(succeeded(map_regions({"--id", "name"})));
  ASSERT_TRUE(succeeded(predict({"--onto", "regions.geojson", "--at", "at.csv", "--coords", "x,y"})));
  EXPECT_EQ(Attributes(out("onto.csv")).columns.at("id").front(), "r0");
  EXPECT_THAT(summary().texts("/warnings"), ::testing::Contains(HasSubstr("add --lonlat")));
  EXPECT_TRUE(refused(lamina({"predict", "first/model.h5", "--grid", "9", "-o", "first", "--overwrite"}),
                      {"another -o"}));
}

TEST_F(Predict, RefusesWhatItCannotDo) {
  ASSERT_TRUE(succeeded(fit_sites({"--coords", "x", "--value", "wave"})));
  EXPECT_TRUE(refused(predict({"--se"}), {"--at", "--grid"}));
  EXPECT_TRUE(refused(predict({"--grid", "9"}), {"--grid", "two coordinates"}));
  EXPECT_TRUE(refused(predict({"--at", "at.csv", "--coords", "x,y"}), {"--coords", "1 column"}));
  EXPECT_TRUE(refused(predict({"--at", "at.csv", "--lonlat"}), {"coordinate system"}));
  write("at.csv", "x,name\n,a\n");
  EXPECT_TRUE(refused(predict({"--at", "at.csv"}), {"at.csv", "no row"}));
}

TEST_F(Predict, RefusesTruncatedAndForeignFilesByName) {
  ASSERT_TRUE(succeeded(fit_sites({"--coords", "x,y", "--value", "wave"})));
  const std::filesystem::path model = folder / "first" / "model.h5";
  std::filesystem::resize_file(model, std::filesystem::file_size(model) / 2);
  for (const std::string file : {"first/model.h5", "sites.csv", "absent.h5"}) {
    EXPECT_TRUE(refused(lamina({"predict", file, "--grid", "9", "-o", "out"}), {file}));
  }
  EXPECT_FALSE(std::filesystem::exists(out("summary.json")));
}

}  // namespace
}  // namespace lamina::testing
