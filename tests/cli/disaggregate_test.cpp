#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <functional>
#include <numeric>

#include "tests/cli/results.hpp"
#include "tests/support/generated_data.hpp"
#include "tests/support/mpi.hpp"

namespace lamina::testing {
namespace {

using ::testing::Contains;
using ::testing::DoubleNear;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Pointwise;

class Disaggregate : public CommandTest {
 protected:
  /// `side` by `side` squares of `width` kilometres, each with the sum of `amount` over its kilometre
  /// squares.
  static std::vector<Rectangle> summed_squares(int side, int width,
                                               const std::function<double(int, int)>& amount) {
    std::vector<Rectangle> squares;
    for (int k = 0; k < side * side; ++k) {
      const int left = k % side * width;
      const int bottom = k / side * width;
      double sum = 0;
      for (int cell = 0; cell < width * width; ++cell)
        sum += amount(left + cell % width, bottom + cell / width);
      squares.push_back(
          {fmt::format("s{}", k), 1.0 * left, 1.0 * bottom, 1.0 * width, 1.0 * width, sum, 2 * sum});
    }
    return squares;
  }

  void write_polygons(const std::string& name, const std::vector<Rectangle>& rectangles) const {
    write_regions(rectangles);
    std::filesystem::rename(folder / "regions.geojson", folder / name);
  }

  /// An ASCII grid of kilometre squares from the origin.
  void write_grid(const std::string& name, int side, const std::function<double(int, int)>& at) const {
    std::string text = fmt::format("ncols {0}\nnrows {0}\nxllcorner 0\nyllcorner 0\ncellsize 1000\n", side);
    for (int k = 0; k < side * side; ++k)
      text += fmt::format("{}{}", at(k % side, side - 1 - k / side), k % side + 1 < side ? " " : "\n");
    folder.write(name, text);
  }

  [[nodiscard]] Outcome split(const Words& more = {}, const std::string& prelude = "") const {
    return lamina(Words{"disaggregate", "regions.geojson", "--count", "z", "--id", "name", "--grid", "48",
                        "-o", "out", "--overwrite"} +
                      more,
                  prelude);
  }
  [[nodiscard]] std::vector<double> onto(const std::string& column) const {
    return Attributes(out("onto.csv")).numbers(column);
  }

  static std::vector<double> values_of(const std::vector<Rectangle>& rectangles) {
    std::vector<double> values(rectangles.size());
    std::ranges::transform(rectangles, values.begin(),
                           [](const Rectangle& one) { return one.value.value_or(0); });
    return values;
  }
  static double total(const std::vector<double>& values) { return std::reduce(values.begin(), values.end()); }
  static double hills(int x, int y) {
    return std::round(200 * std::exp(2 * rolling_hills(x / 24.0, y / 24.0)));
  }
};

TEST_F(Disaggregate, KeepsEveryCountAmongZerosAHugeCityAndASpeck) {
  std::vector<Rectangle> squares =
      summed_squares(6, 1, [](int x, int y) { return (x + 2 * y) % 3 == 0 ? 7.5 : 0; });
  squares[14].value = 9e6;
  squares.push_back({"speck", 6.01, 2.3, 0.004, 0.003, 350});
  write_regions(squares);
  ASSERT_TRUE(succeeded(split({"--onto", "regions.geojson", "--se"})));
  EXPECT_THAT(summary().texts("/warnings"), ElementsAre());
  const std::vector<double> counts = values_of(squares);
  const Band cells(out("counts.tif"));
  EXPECT_NEAR(cells.sum(), total(counts), 1e-12 * total(counts));
  EXPECT_FALSE(std::ranges::any_of(cells.values, [](double value) { return value < 0; }));
  const std::vector<double> fits = onto("fit");
  for (std::size_t i = 0; i < counts.size(); ++i) EXPECT_NEAR(fits[i], counts[i], 1e-12 * counts[i]) << i;
  EXPECT_THAT(onto("se"), Each(0.0));
  EXPECT_EQ(onto("lower"), fits);
  EXPECT_EQ(onto("upper"), fits);
  EXPECT_THAT(files(), ElementsAre("counts.tif", "effects.csv", "fitted.csv", "model.h5", "onto.csv",
                                   "onto.gpkg", "report.html", "summary.json", "surface.tif"));
  EXPECT_THAT(Attributes(out("onto.gpkg")).names,
              ElementsAre("id", "name", "z", "e", "fit", "se", "lower", "upper", "covered"));
}

TEST_F(Disaggregate, EqualDensitiesNoCountsAndASingleRegionSpreadEvenly) {
  for (const auto& [side, density] : {std::pair{6, 40.0}, {6, 0.0}, {1, 40.0}, {2, 1e-4}}) {
    write_regions(summed_squares(side, 2, [&, each = density](int, int) { return each; }));
    ASSERT_TRUE(succeeded(split()));
    EXPECT_THAT(Band(out("surface.tif")).values, Each(DoubleNear(density, 1e-6 * density)));
  }
}

TEST_F(Disaggregate, BeatsAnEvenSpreadOnASmoothTruthAndSaysSo) {
  const std::vector<Rectangle> parts = summed_squares(24, 1, hills);
  write_polygons("parts.geojson", parts);
  const std::vector<Rectangle> sources = summed_squares(8, 3, hills);
  write_regions(sources);
  ASSERT_TRUE(succeeded(split({"--onto", "parts.geojson"})));
  const std::vector<double> fits = onto("fit");
  double ours = 0;
  double even = 0;
  for (int k = 0; k < 24 * 24; ++k) {
    ours += std::abs(fits[k] - *parts[k].value);
    even += std::abs(*sources[k / 24 / 3 * 8 + k % 24 / 3].value / 9 - *parts[k].value);
  }
  EXPECT_LT(ours, 0.5 * even);
  EXPECT_NEAR(total(fits), total(values_of(parts)), 1e-12 * total(fits));
  EXPECT_LT(summary().number("/checks/0/misplaced"), summary().number("/checks/0/misplaced_evenly"));
}

TEST_F(Disaggregate, IntervalsHoldMostPartsOfARoughTruthAndLieWithinTheSource) {
  const std::vector<double> noise = normal_numbers(5, 24 * 24);
  const auto rough = [&](int x, int y) {
    return std::round(hills(x, y) * std::exp(0.7 * noise[24 * y + x]));
  };
  const std::vector<Rectangle> parts = summed_squares(24, 1, rough);
  write_polygons("parts.geojson", parts);
  const std::vector<Rectangle> sources = summed_squares(8, 3, rough);
  write_regions(sources);
  ASSERT_TRUE(succeeded(split({"--onto", "parts.geojson", "--se"})));
  const std::vector<double> lower = onto("lower");
  const std::vector<double> upper = onto("upper");
  int held = 0;
  for (int k = 0; k < 24 * 24; ++k) {
    held += lower[k] <= *parts[k].value && *parts[k].value <= upper[k] ? 1 : 0;
    EXPECT_GE(lower[k], 0);
    EXPECT_LE(upper[k], *sources[k / 24 / 3 * 8 + k % 24 / 3].value);
  }
  EXPECT_GE(held, 0.85 * 24 * 24);
  EXPECT_LE(held, 0.995 * 24 * 24);
}

TEST_F(Disaggregate, LearnsThePowerOfALogCovariateBesideAUselessOne) {
  const std::vector<double> noise = normal_numbers(6, 2 * 24 * 24);
  const auto lights = [&](int x, int y) { return std::exp(std::clamp(noise[24 * y + x], -2.0, 2.0)); };
  const auto people = [&](int x, int y) { return 1000 * std::pow(lights(x, y), 1.5); };
  write_grid("lights.asc", 24, lights);
  write_grid("useless.asc", 24, [&](int x, int y) { return noise[24 * (24 + y) + x]; });
  const std::vector<Rectangle> parts = summed_squares(24, 1, people);
  write_polygons("parts.geojson", parts);
  write_regions(summed_squares(8, 3, people));
  ASSERT_TRUE(succeeded(
      split({"--log-covariate", "lights.asc", "--covariate", "useless.asc", "--onto", "parts.geojson"})));
  const Attributes effects(out("effects.csv"));
  ASSERT_THAT(effects.columns.at("term"), ::testing::UnorderedElementsAre("useless", "log(lights)"));
  const std::vector<double> estimates = effects.numbers("estimate");
  EXPECT_NEAR(std::ranges::max(estimates), 1.5, 0.02);
  EXPECT_NEAR(std::ranges::min(estimates), 0, 0.02);
  const std::vector<double> fits = onto("fit");
  for (std::size_t k = 0; k < parts.size(); ++k)
    EXPECT_NEAR(fits[k], *parts[k].value, 0.05 * *parts[k].value);
}

TEST_F(Disaggregate, EmptyClassesAndLakesGetNothingAndADrownedRegionKeepsItsCount) {
  write_grid("cover.asc", 12,
             [](int x, int y) { return x == 0 || (x >= 9 && y >= 9) ? 11 : 21 + (x + y) % 2; });
  write_polygons("lake.geojson", {{"lake", 4.3, 4.3, 1.2, 2.5}});
  write_polygons("targets.geojson",
                 {{"shore", 0, 0, 1, 12}, {"in the lake", 4.4, 4.4, 1, 2}, {"drowned", 9, 9, 1.5, 3}});
  write_regions(summed_squares(4, 3, [](int, int) { return 10; }));
  ASSERT_TRUE(succeeded(split({"--classes", "cover.asc", "--empty", "11", "--exclude", "lake.geojson",
                               "--onto", "targets.geojson"})));
  EXPECT_THAT(onto("fit"), ElementsAre(0, 0, DoubleNear(45, 1e-9)));
  EXPECT_THAT(onto("covered"), Each(1.0));
  EXPECT_NEAR(Band(out("counts.tif")).sum(), 1440, 1e-9);
  EXPECT_THAT(summary().texts("/warnings"), Contains(HasSubstr("spread evenly there: s15")));
}

TEST_F(Disaggregate, AKnownWeightIsFollowedExactlyWhenItIsTheTruth) {
  write_grid("old.asc", 12, [](int x, int y) { return (7 * x + 3 * y) % 5; });
  const auto people = [](int x, int y) { return 30 * ((7 * x + 3 * y) % 5); };
  const std::vector<Rectangle> parts = summed_squares(12, 1, people);
  write_polygons("parts.geojson", parts);
  write_regions(summed_squares(4, 3, people));
  ASSERT_TRUE(succeeded(split({"--density", "old.asc", "--onto", "parts.geojson"})));
  EXPECT_THAT(onto("fit"), Pointwise(DoubleNear(1e-6), values_of(parts)));
}

TEST_F(Disaggregate, ItsModelGivesTheSameNumbersAndKeepsTheCountsOnOtherGrids) {
  write_polygons("parts.geojson", summed_squares(12, 2, hills));
  const std::vector<Rectangle> sources = summed_squares(8, 3, hills);
  write_regions(sources);
  ASSERT_TRUE(succeeded(split({"--count", "e", "--onto", "parts.geojson", "--se"})));
  folder.write("places.csv", "x,y\n250,23750\n-900,50\n");
  const Words predict{"predict", "out/model.h5", "-o", "again", "--overwrite"};
  ASSERT_TRUE(succeeded(lamina(predict + Words{"--onto", "parts.geojson", "--se", "--grid", "48", "--at",
                                               "places.csv", "--coords", "x,y"})));
  EXPECT_EQ(read_file(folder / "again/onto.csv"), read_file(out("onto.csv")));
  const Band second(out("counts.tif"), 2);
  EXPECT_EQ(Band(folder / "again/counts.tif", 2).values, second.values);
  EXPECT_THAT(Attributes(folder / "again/predictions.csv").columns.at("fit_z"),
              ElementsAre(fmt::format("{}", Band(out("surface.tif")).values[0]), ""));
  for (const char* cells : {"24", "31", "200"}) {
    ASSERT_TRUE(succeeded(lamina(predict + Words{"--grid", cells})));
    const Band other(folder / "again/counts.tif", 2);
    EXPECT_NEAR(other.sum(), 2 * total(values_of(sources)), 1e-6);
    if (other.columns != 24) continue;
    EXPECT_NEAR(other.values[0], second.values[0] + second.values[1] + second.values[48] + second.values[49],
                1e-9);
  }
}

TEST_F(Disaggregate, BothSolversAgreeWithoutCovariates) {
  write_polygons("parts.geojson", summed_squares(12, 2, hills));
  write_regions(summed_squares(6, 4, hills));
  ASSERT_TRUE(succeeded(split({"--onto", "parts.geojson"})));
  const std::vector<double> dense = onto("fit");
  ASSERT_TRUE(succeeded(split({"--onto", "parts.geojson", "--solver", "iterative"})));
  const std::vector<double> iterative = onto("fit");
  for (std::size_t i = 0; i < dense.size(); ++i) EXPECT_NEAR(iterative[i], dense[i], 0.02 * dense[i]) << i;
}

TEST_F(Disaggregate, EmptyRegionsBesideEvenLargeCountsLeaveThoseEven) {
  const auto west = [](int x, int /*y*/) { return x < 12 ? 1000.0 : 0.0; };
  const std::vector<Rectangle> parts = summed_squares(12, 2, west);
  write_polygons("parts.geojson", parts);
  write_regions(summed_squares(6, 4, west));
  ASSERT_TRUE(succeeded(split({"--onto", "parts.geojson", "--se"})));
  EXPECT_THAT(summary().texts("/warnings"), ElementsAre());
  EXPECT_THAT(onto("fit"), Pointwise(DoubleNear(1), values_of(parts)));
  // Sampling alone gives a quarter of 16,000 a deviation of 55.
  EXPECT_THAT(onto("se"), Each(::testing::Lt(80)));
}

TEST_F(Disaggregate, ARegionWithoutHabitableGroundIsFoundOnAnyGrid) {
  write_polygons("core.geojson", {{"core", 5, 5, 2, 2, 0}});
  write_regions(summed_squares(3, 4, [](int /*x*/, int /*y*/) { return 100; }));
  write_grid("hole.asc", 12, [](int x, int y) { return x / 4 == 1 && y / 4 == 1 ? 0 : 1; });
  ASSERT_TRUE(succeeded(lamina({"disaggregate", "regions.geojson", "--count", "z", "--id", "name", "--grid",
                                "50", "--density", "hole.asc", "--onto", "core.geojson", "-o", "out"})));
  EXPECT_THAT(summary().texts("/warnings"), Contains(HasSubstr("spread evenly there: s4")));
  EXPECT_THAT(onto("fit"), ElementsAre(DoubleNear(400, 1e-6)));
}

TEST_F(Disaggregate, AnEffectThatNothingInformsIsNotCalledCertain) {
  write_regions(summed_squares(1, 8, hills));
  write_grid("stripes.asc", 8, [](int x, int /*y*/) { return x < 4 ? -1 : 1; });
  ASSERT_TRUE(succeeded(split({"--covariate", "stripes.asc"})));
  // That is the prior's deviation, for a term of variance 1.
  EXPECT_THAT(Attributes(out("effects.csv")).numbers("se"), ElementsAre(::testing::Ge(0.999)));
}

TEST_F(Disaggregate, TwoRanksShareTheColumnsAndGiveWhatOneDoes) {
  if (on_ranks(2).empty()) GTEST_SKIP() << "lamina is built without MPI";
  write_regions(summed_squares(8, 3, hills));
  const Words more{"--count", "e", "--threads", "1"};
  ASSERT_TRUE(succeeded(split(more)));
  const Band alone(out("counts.tif"), 2);
  ASSERT_TRUE(succeeded(split(more, on_ranks(2))));
  EXPECT_THAT(Band(out("counts.tif"), 2).values, Pointwise(DoubleNear(1e-6), alone.values));
}

TEST_F(Disaggregate, AddsRepeatedPolygonsAndRefusesWhatIsImpossible) {
  std::vector<Rectangle> squares = summed_squares(3, 2, hills);
  squares.push_back(squares[4]);
  write_regions(squares);
  ASSERT_TRUE(succeeded(split()));
  EXPECT_NEAR(Band(out("counts.tif")).sum(), total(values_of(squares)), 1e-8);
  EXPECT_THAT(summary().texts("/warnings"), ElementsAre(HasSubstr("surplus"), HasSubstr("are added")));
  EXPECT_TRUE(refused(split({"--empty", "11"}), {"--classes"}));
  EXPECT_TRUE(refused(split({"--lambda", "0"}), {"--lambda", "above 0"}));
  EXPECT_TRUE(refused(split({"--memory", "1M"}), {"memory"}));
  squares[2].value = -3;
  write_regions(squares);
  EXPECT_TRUE(refused(split(), {"negative", "-3"}));
}

}  // namespace
}  // namespace lamina::testing
