// What weights the ground within a region, when its value is carried onto other polygons.
#include <gmock/gmock.h>

#include "tests/cli/raster_support.hpp"

namespace lamina::testing {
namespace {

using ::testing::Contains;
using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Pointwise;

class OntoWeights : public RasterTest {
 protected:
  void write_layers(const std::vector<Rectangle>& targets) const {
    write_regions(targets);
    std::filesystem::rename(folder / "regions.geojson", folder / "targets.geojson");
    write_regions(squares);
  }

  /// Each square is a town, and a strip of 50 m on its right that has one person in each pixel of 50 m.
  static double townsfolk(int column, int row) {
    const int town = 10 + column / 20 * 7 + row / 20;
    return column % 20 == 19 ? 1 : town;
  }

  /// Writes the squares with their people, their towns and strips as targets, and the raster. Returns the
  /// targets' people.
  std::vector<double> write_towns(int pixels_to_50_m = 1) {
    std::vector<Rectangle> targets;
    std::vector<double> truth;
    for (Rectangle& square : squares) {
      truth.push_back(380 *
                      townsfolk(static_cast<int>(20 * square.x), static_cast<int>(20 * (5 - square.y))));
      square.value = truth.back() + 20;
      truth.push_back(20);
      targets.push_back({"town", square.x, square.y, 0.95, 1});
      targets.push_back({"strip", square.x + 0.95, square.y, 0.05, 1});
    }
    write_layers(targets);
    const int k = pixels_to_50_m;
    write_people({.columns = 120 * k,
                  .rows = 120 * k,
                  .transform = {0, 50.0 / k, 0, 6000, 0, -50.0 / k},
                  .type = GDT_Float64},
                 [k](int column, int row) { return townsfolk(column / k, row / k) / (k * k); });
    return truth;
  }

  [[nodiscard]] Outcome onto(const Words& words) const {
    return lamina(words + Words{"--onto", "targets.geojson", "-o", "out", "--overwrite"});
  }
  [[nodiscard]] Outcome predict(const Words& more = {}) const {
    if (!std::filesystem::exists(folder / "model.h5"))
      std::filesystem::copy(out("model.h5"), folder / "model.h5");
    return onto(Words{"predict", "model.h5"} + more);
  }
  [[nodiscard]] std::vector<double> fits() const { return Attributes(out("onto.csv")).numbers("fit"); }

  const Words map_counts{"map", "regions.geojson", "--value", "z", "--kind", "total"};
  const Words split_counts{"disaggregate", "regions.geojson", "--count", "z"};
  const Words by_people{"--density", "people.tif", "--density-counts"};
};

TEST_F(OntoWeights, EachTargetGetsItsOwnPixelsOnAnyGrid) {
  const std::vector<double> truth = write_towns();
  for (const Words& command : {map_counts, split_counts}) {
    for (const char* grid : {"7", "31", "100"}) {
      ASSERT_TRUE(succeeded(onto(command + by_people + Words{"--grid", grid})));
      EXPECT_THAT(fits(), Pointwise(DoubleNear(1e-5), truth)) << command[0] << ' ' << grid;
    }
  }
}

TEST_F(OntoWeights, AModelHoldsASmallRaster) {
  for (const Words& command : {map_counts, split_counts}) {
    const std::vector<double> truth = write_towns();
    ASSERT_TRUE(succeeded(lamina(command + by_people + Words{"--grid", "31", "-o", "out", "--overwrite"})));
    std::filesystem::remove(folder / "people.tif");
    std::filesystem::remove(folder / "model.h5");
    ASSERT_TRUE(succeeded(predict()));
    EXPECT_THAT(fits(), Pointwise(DoubleNear(1e-5), truth)) << command[0];
    EXPECT_THAT(warnings(), ElementsAre());
  }
}

TEST_F(OntoWeights, AModelAsksForALargeRasterAgain) {
  const std::vector<double> truth = write_towns(18);
  ASSERT_TRUE(succeeded(onto(map_counts + by_people + Words{"--grid", "31"})));
  EXPECT_THAT(fits(), Pointwise(DoubleNear(1e-5), truth));
  EXPECT_LT(std::filesystem::file_size(out("model.h5")), 1 << 20);
  ASSERT_TRUE(succeeded(predict()));
  EXPECT_THAT(warnings(), ElementsAre(HasSubstr("divided by area")));
  ASSERT_TRUE(succeeded(predict(by_people)));
  EXPECT_THAT(fits(), Pointwise(DoubleNear(1e-5), truth));
  EXPECT_THAT(warnings(), ElementsAre());
}

TEST_F(OntoWeights, AnEmptyClassGetsNobodyAndHasNoRisk) {
  std::vector<double> truth = write_towns();
  for (std::size_t k = 0; k < truth.size(); ++k) truth[k] = k % 2 == 0 ? truth[k] + 20 : 0;
  write_people({.columns = 120, .rows = 120, .transform = {0, 50, 0, 6000, 0, -50}},
               [](int column, int) { return column % 20 == 19 ? 11 : 22; });
  const Words cover{"--classes", "people.tif", "--empty", "11", "--grid", "31"};
  ASSERT_TRUE(succeeded(onto(split_counts + cover)));
  EXPECT_THAT(fits(), Pointwise(DoubleNear(1e-5), truth));
  ASSERT_TRUE(succeeded(predict()));
  EXPECT_THAT(fits(), Pointwise(DoubleNear(1e-5), truth));

  ASSERT_TRUE(succeeded(onto(Words{"risk", "regions.geojson", "--cases", "z", "--expected", "e"} + cover)));
  EXPECT_THAT(warnings(), Contains(HasSubstr("no average for 36 targets where nobody lives")));
}

TEST_F(OntoWeights, AColumnWeightsAverages) {
  squares[0].extra = 900;
  squares[1].extra = 100;
  squares[2].extra = 0;
  write_layers({{"pair", 0, 0, 2, 1}, {"three", 0, 0, 3, 1}, {"nobody", 2, 0, 1, 1}});
  const double mean = 0.9 * *squares[0].value + 0.1 * *squares[1].value;
  const auto expect_means = [&] {
    const Words found = Attributes(out("onto.csv")).columns.at("fit");
    EXPECT_NEAR(std::stod(found.at(0)), mean, 1e-9);
    EXPECT_NEAR(std::stod(found.at(1)), mean, 1e-9);
    EXPECT_EQ(found.at(2), "");
  };
  const Words words{"map", "regions.geojson", "--value", "z", "--lambda", "0", "--grid",
                    "31",  "--onto-weights",  "e"};
  ASSERT_TRUE(succeeded(onto(words)));
  expect_means();
  ASSERT_TRUE(succeeded(predict()));
  expect_means();
  write_people({}, [](int, int) { return 1; });
  EXPECT_TRUE(refused(predict(by_people), {"--density", "leave them out"}));

  EXPECT_TRUE(refused(onto(words + Words{"--kind", "total"}), {"--onto-weights", "sums"}));
  squares[3].extra = -1;
  write_regions(squares);
  EXPECT_TRUE(refused(onto(words), {"--onto-weights", "negative"}));
}

TEST_F(OntoWeights, TargetsAreNamedByTheKeyOfAJoin) {
  std::string table = "code,count\n";
  for (const Rectangle& square : squares) table += square.id + ",5\n";
  folder.write("counts.csv", table);
  write_layers(squares);
  const Words join{"regions.geojson", "--table", "counts.csv", "--key", "name=code", "--grid", "12"};
  for (const Words& command : {Words{"map", "--value", "count"}, Words{"disaggregate", "--count", "count"}}) {
    ASSERT_TRUE(succeeded(onto(command + join)));
    EXPECT_EQ(Attributes(out("onto.csv")).columns.at("id").at(7), "r7") << command[0];
  }
}

}  // namespace
}  // namespace lamina::testing
