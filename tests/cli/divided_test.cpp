#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>

#include "tests/cli/results.hpp"
#include "tests/support/mpi.hpp"
#include "tests/support/numbers.hpp"

namespace lamina::testing {
namespace {

/// One rank gives the expected values. It has the whole problem, and other tests hold it to references.
class DividingRanks : public CommandTest {
 protected:
  void SetUp() override {
    if (on_ranks(2).empty()) GTEST_SKIP() << "lamina is built without MPI";
    std::vector<Rectangle> targets{{"wide", 0.5, 0.5, 18.2, 17.3, 0.0}, {"beyond", 30, 30, 1, 1, 0.0}};
    for (int k = 0; k < 6; ++k) targets.push_back({fmt::format("t{}", k), 0.3 + 3.1 * k, 7.4, 3.1, 4.2, 0.0});
    write_regions(targets);
    std::filesystem::rename(folder / "regions.geojson", folder / "targets.geojson");

    // Squares with a town, some zeros and a speck, whose cells are halved.
    std::vector<Rectangle> squares = noisy_squares(side);
    const std::vector<double> noise = uniform_numbers(3, std::ssize(squares));
    for (std::size_t i = 0; i < squares.size(); ++i) {
      const double town = std::hypot(squares[i].x - 9, squares[i].y - 11);
      squares[i].value = std::floor(3 * noise[i] + 20 * std::exp(-town * town / 20) * (1 + noise[i]));
      squares[i].extra = 4;
    }
    squares.push_back({"speck", 20.1, 10, 0.3, 0.3, 1.0, 1});
    write_regions(squares);
  }

  /// An ASCII grid of 400 m over the squares.
  template <class Value>
  void write_raster(const std::string& name, const Value& value) const {
    std::string text = "ncols 53\nnrows 53\nxllcorner -200\nyllcorner -200\ncellsize 400\nNODATA_value -1\n";
    for (int row = 52; row >= 0; --row) {
      for (int column = 0; column < 53; ++column) text += fmt::format("{} ", value(column, row));
      text += '\n';
    }
    folder.write(name, text);
  }

  void write_points(Index count) const {
    const std::vector<double> numbers = uniform_numbers(5, 4 * count);
    std::string table = "x,y,c,z,label\n";
    for (auto row = numbers.begin(); row != numbers.end(); row += 4) {
      const double z = std::sin(6 * row[0]) * std::cos(4 * row[1]) + row[2] / 2 + row[3] - 0.75;
      table +=
          fmt::format("{},{},{},{},{}\n", 20'000 * row[0], 20'000 * row[1], row[2], z, z > 0 ? "a" : "b");
    }
    folder.write("points.csv", table);
  }

  /// A raster's values or a table's column, named as "onto.csv:fit", with -1 where there is none.
  [[nodiscard]] std::vector<double> numbers_in(const std::string& where, const std::string& name) const {
    const std::size_t colon = name.find(':');
    const std::filesystem::path file = folder / where / name.substr(0, colon);
    std::vector<double> numbers;
    if (colon == std::string::npos) {
      numbers = Band(file).values;
    } else {
      const Attributes table(file);
      for (const std::string& text : table.columns.at(name.substr(colon + 1)))
        numbers.push_back(text.empty() ? -1 : std::stod(text));
    }
    std::ranges::replace_if(numbers, [](double value) { return std::isnan(value); }, -1);
    return numbers;
  }

  void expect_same(const std::string& one, const std::string& other, const Words& results,
                   double tolerance) const {
    for (const std::string& name : results) {
      // Sampled errors are good to about 1%, and depend within that on which places are worked together.
      const bool sampled =
          name == "se.tif" || name.ends_with(":se") || name.find("upper") != std::string::npos;
      EXPECT_LT(relative_difference(numbers_in(one, name), numbers_in(other, name)),
                sampled ? 0.01 : tolerance)
          << name;
    }
  }

  void expect_as_alone(const Words& words, const Words& results, double tolerance, int ranks = 3) const {
    const Words line = words + Words{"--threads", "1", "--overwrite", "-o"};
    ASSERT_TRUE(succeeded(lamina(line + Words{"alone"})));
    ASSERT_TRUE(succeeded(lamina(line + Words{"out"}, on_ranks(ranks))));
    EXPECT_EQ(summary().number("/ranks"), ranks);
    EXPECT_GT(summary().number(fmt::format("/by_rank/{}/sent_bytes", ranks - 1)), 0);
    const JsonFile alone(folder / "alone/summary.json");
    EXPECT_EQ(summary().texts("/warnings").size(), alone.texts("/warnings").size());
    EXPECT_EQ(summary().texts("/files"), alone.texts("/files"));
    expect_same("out", "alone", results, tolerance);
  }

  /// The model that the ranks stored gives their results on one.
  void expect_model_to_open(const Words& words, const Words& results) const {
    ASSERT_TRUE(succeeded(lamina(Words{"predict", "out/model.h5", "-o", "again"} + words)));
    expect_same("again", "out", results, 1e-7);
  }

  static constexpr int side = 20;
  const Words regions{"regions.geojson", "--solver",       "iterative", "--grid", "102",
                      "--onto",          "targets.geojson"};
};

TEST_F(DividingRanks, MapAsOneDoes) {
  write_raster("people.asc",
               [](int column, int row) { return column > 50 && row < 9 ? -1 : 1 + column * row % 7; });
  const Words results{"surface.tif", "se.tif", "onto.csv:fit", "onto.csv:se"};
  expect_as_alone(Words{"map", "--value", "z", "--se", "--density", "people.asc"} + regions,
                  results + Words{"fitted.csv:fitted", "fitted.csv:leverage"}, 1e-5);
  expect_model_to_open({"--grid", "102", "--se", "--onto", "targets.geojson"}, results);
}

TEST_F(DividingRanks, KeepTheCountsOfABoundedMap) {
  // The nodes that are held depend on the ranks, within the bounds' tolerance of a thousandth of the volume.
  expect_as_alone(Words{"map", "--value", "z", "--kind", "total"} + regions, {"onto.csv:fit"}, 1e-3);
  EXPECT_GT(summary().number("/fits/0/active"), 0);
  const std::vector<double> counts = numbers_in("out", "counts.tif");
  const std::vector<double> expected = numbers_in("alone", "counts.tif");
  double moved = 0;
  for (std::size_t cell = 0; cell < counts.size(); ++cell)
    moved += std::abs(counts[cell] - expected[cell]) / 2;
  const double total = Band(folder / "alone/counts.tif").sum();
  EXPECT_NEAR(Band(out("counts.tif")).sum() / total, 1, 1e-9);
  EXPECT_LT(moved / total, 1e-2);
}

TEST_F(DividingRanks, SplitCountsAsOneDoes) {
  write_raster("lights.asc", [](int column, int row) { return (column * 7 + row * 13) % 11 * column; });
  write_raster("cover.asc",
               [](int column, int row) { return column < 3 && row < 9 ? 9 : (column / 2 + row / 3) % 3; });
  expect_as_alone(Words{"disaggregate", "--count", "z", "--se", "--log-covariate", "lights.asc", "--classes",
                        "cover.asc", "--empty", "0"} +
                      regions,
                  {"counts.tif", "surface.tif", "onto.csv:fit", "onto.csv:upper", "effects.csv:estimate"},
                  1e-4);
  // One rank checks with the dense solver, whose traces are exact.
  EXPECT_NEAR(summary().number("/checks/0/misplaced") /
                  JsonFile(folder / "alone/summary.json").number("/checks/0/misplaced"),
              1, 0.01);
  expect_model_to_open({"--grid", "102", "--onto", "targets.geojson"}, {"counts.tif", "onto.csv:fit"});
}

TEST_F(DividingRanks, MapRiskAsOneDoes) {
  write_raster("height.asc", [](int column, int row) { return (column * 7 + row * 13) % 11; });
  const Words results{"surface.tif", "upper.tif", "onto.csv:fit", "onto.csv:upper"};
  expect_as_alone(Words{"risk", "--cases", "z", "--expected", "e", "--covariate", "height.asc"} + regions,
                  results + Words{"risk.csv:risk", "risk.csv:lower"}, 1e-4);
  expect_model_to_open({"--grid", "102", "--onto", "targets.geojson"}, results);
}

TEST_F(DividingRanks, FitPointsAsOneDoes) {
  write_points(900);
  const Words points{"points.csv", "--coords",   "x,y",    "--solver", "iterative",
                     "--at",       "points.csv", "--grid", "70"};
  expect_as_alone(
      Words{"fit", "--value", "z", "--covariates", "c", "--se", "--onto", "targets.geojson"} + points,
      {"surface.tif", "se.tif", "predictions.csv:fit", "predictions.csv:se", "onto.csv:fit", "onto.csv:se"},
      1e-5);
  expect_model_to_open({"--at", "points.csv"}, {"predictions.csv:fit"});
  expect_as_alone(Words{"classify", "--label", "label"} + points,
                  {"surface.tif", "predictions.csv:probability"}, 1e-5);
}

TEST_F(DividingRanks, RunAMapThatOneIsRefused) {
  const Words line{"map", "regions.geojson", "--value", "z", "--grid", "1400", "--threads",
                   "1",   "--memory",        "240M",    "-o"};
  EXPECT_TRUE(refused(lamina(line + Words{"refused"}), {"of memory", "more ranks"}));
  ASSERT_TRUE(succeeded(lamina(line + Words{"out"}, on_ranks(4))));
  ASSERT_TRUE(succeeded(lamina(
      {"map", "regions.geojson", "--value", "z", "--grid", "1400", "--solver", "iterative", "-o", "alone"})));
  expect_same("out", "alone", {"surface.tif"}, 1e-5);
}

TEST_F(DividingRanks, RunAMapOfFewRegionsThatOneIsRefused) {
  write_regions(noisy_squares(7));
  const Words line{"map", "regions.geojson", "--value", "z", "--grid", "1000", "--lambda",
                   "0",   "--threads",       "1",       "-o"};
  EXPECT_TRUE(refused(lamina(line + Words{"refused", "--memory", "150M"}), {"of memory"}));
  ASSERT_TRUE(succeeded(lamina(line + Words{"out", "--memory", "150M"}, on_ranks(4))));
  ASSERT_TRUE(succeeded(lamina(line + Words{"alone"})));
  expect_same("out", "alone", {"surface.tif"}, 1e-5);
}

TEST_F(DividingRanks, RunADenseFitThatOneIsRefused) {
  write_points(3500);
  const Words line{"fit",      "points.csv", "--coords",  "x,y", "--value", "z",
                   "--solver", "dense",      "--threads", "1",   "-o"};
  EXPECT_TRUE(refused(lamina(line + Words{"refused", "--memory", "100M"}), {"dense solver", "more nodes"}));
  ASSERT_TRUE(succeeded(lamina(line + Words{"out", "--memory", "100M"}, on_ranks(4))));
  ASSERT_TRUE(succeeded(lamina(line + Words{"alone"})));
  expect_same("out", "alone", {"fitted.csv:fitted"}, 1e-7);
}

}  // namespace
}  // namespace lamina::testing
