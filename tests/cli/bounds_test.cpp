#include <fmt/format.h>
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <tuple>

#include "tests/cli/results.hpp"
#include "tests/support/generated_data.hpp"

namespace lamina::testing {
namespace {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::DoubleNear;
using ::testing::Each;
using ::testing::Ge;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Le;
using ::testing::NanSensitiveDoubleNear;
using ::testing::Pointwise;

class Bounds : public CommandTest {
 protected:
  /// The cells of a raster that have data.
  [[nodiscard]] std::vector<double> cells(std::string_view file = "surface.tif") const {
    std::vector<double> values = Band(out(file)).values;
    std::erase_if(values, [](double value) { return std::isnan(value); });
    return values;
  }

  /// For a run with the source regions as --onto.
  void expect_counts_kept(double total) const {
    EXPECT_GE(std::ranges::min(cells()), 0);
    EXPECT_GE(std::ranges::min(cells("counts.tif")), 0);
    EXPECT_NEAR(Band(out("counts.tif")).sum() / total, 1, 1e-8);
    const std::vector<double> counts = fitted("observed");
    const std::vector<double> amounts = Attributes(out("onto.csv")).numbers("fit");
    ASSERT_EQ(amounts.size(), counts.size());
    for (std::size_t i = 0; i < counts.size(); ++i)
      EXPECT_NEAR(amounts[i], counts[i], 1e-8 * std::max(counts[i], 1.0)) << i;
    EXPECT_GT(summary().number("/fits/0/active"), 0);
    EXPECT_LE(summary().number("/moved"), 1e-4);
  }

  /// Counts of 10 around a city of 1000, in r14, with `r15` beside it.
  void write_city(double r15) const {
    std::vector<Rectangle> squares = noisy_squares();
    for (Rectangle& square : squares) square.value = 10;
    squares[14].value = 1000;
    squares[15].value = r15;
    write_regions(squares);
  }

  /// `up` is a noisy step from -1 to 1 along x, and `down` its negative. y is scattered.
  void write_step() const {
    std::string text = "x,y,up,down\n";
    for (int i = 0; i <= 60; ++i) {
      const double up = std::tanh((i - 30) / 4.0) + 0.15 * std::sin(i * i);
      text += fmt::format("{},{},{},{}\n", i, i * 23 % 61, up, -up);
    }
    std::ignore = folder.write("step.csv", text);
  }

  [[nodiscard]] Outcome fit_step(const Words& more) const {
    return lamina(Words{"fit", "step.csv", "-o", "out", "--overwrite"} + more);
  }
};

TEST_F(Bounds, AGeneratedCensusHasNoNegativeCellAndKeepsEveryCounty) {
  const Words keys = Attributes(wisconsin_counties()).columns.at("fips");
  const std::vector<double> draws = normal_numbers(1, std::ssize(keys));
  std::string table = "fips,people\n";
  double total = 0;
  for (std::size_t i = 0; i < keys.size(); ++i) {
    // Lognormal, so that cities lie next to nearly empty counties.
    const double people = std::round(30'000 * std::exp(draws[i]));
    table += fmt::format("{},{}\n", keys[i], people);
    total += people;
  }
  folder.write("census.csv", table);
  ASSERT_TRUE(succeeded(
      lamina({"map", wisconsin_counties(), "--table", "census.csv", "--key", "fips", "--value", "people",
              "--kind", "total", "--onto", wisconsin_counties(), "--grid", "96", "-o", "out"})));
  expect_counts_kept(total);
  EXPECT_GT(summary().number("/fits/0/active"), 0);
  EXPECT_THAT(summary().texts("/warnings"), IsEmpty());
}

TEST_F(Bounds, WisconsinIn1970HasNoNegativeCellAndKeepsEveryCounty) {
  LAMINA_SKIP_WITHOUT("wisconsin_1970.csv");
  ASSERT_TRUE(succeeded(
      lamina({"map", wisconsin_counties(), "--table", real_data("wisconsin_1970.csv"), "--key", "fips",
              "--value", "pop1970", "--kind", "total", "--onto", wisconsin_counties(), "-o", "out"})));
  expect_counts_kept(4'417'731);
  EXPECT_THAT(summary().texts("/warnings"), IsEmpty());
}

// The expected values are from direct sums on a grid with another origin.
TEST_F(Bounds, TheExactMinimiserForWisconsinIn1990) {
  ASSERT_TRUE(succeeded(lamina({"map", wisconsin_counties(), "--value", "pop1990", "--kind", "total", "--crs",
                                "EPSG:5070", "--cell", "4000", "--bound-tolerance", "0", "-o", "out"})));
  EXPECT_NEAR(std::ranges::min(cells()), 0, 1e-6);
  EXPECT_NEAR(std::ranges::max(cells()), 2248, 0.03 * 2248);
  EXPECT_NEAR(summary().number("/fits/0/active"), 257, 0.1 * 257);
  EXPECT_LT(summary().number("/moved"), 1e-9);
}

TEST_F(Bounds, ARegionWithAZeroCountStaysEmpty) {
  write_city(0);
  const Outcome outcome = map({"--kind", "total", "--onto", "regions.geojson"});
  ASSERT_TRUE(succeeded(outcome));
  expect_counts_kept(1340);
  EXPECT_NEAR(covered_means(folder / "regions.geojson", out("counts.tif"))[15].mean, 0, 1e-9);
  EXPECT_THAT(outcome.out, AllOf(HasSubstr("active constraints"), HasSubstr("moved")));
}

TEST_F(Bounds, AMaximumHoldsAndLambdaFollowsConstrainedGcv) {
  write_regions(noisy_squares());
  ASSERT_TRUE(succeeded(map({"--lambda", "gcv"})));
  ASSERT_GT(std::ranges::max(cells()), 22);
  EXPECT_EQ(summary().number("/moved"), 0);
  EXPECT_EQ(summary().number("/fits/0/active"), 0);

  ASSERT_TRUE(succeeded(map({"--lambda", "gcv", "--max", "22", "--se", "--overwrite"})));
  EXPECT_LE(std::ranges::max(cells()), 22);
  EXPECT_EQ(summary().number("/moved"), summary().number("/fits/0/moved"));
  const Attributes curve(out("criterion.csv"));
  EXPECT_THAT(curve.numbers("lambda"), Contains(summary().number("/fits/0/lambda")));
  EXPECT_THAT(curve.numbers("active"), Contains(Ge(1)));
  EXPECT_THAT(curve.numbers("active_changed"), AllOf(Contains(0), Contains(1)));
  EXPECT_THAT(read_file(out("report.html")), AllOf(HasSubstr("Constrained GCV curve"),
                                                   HasSubstr("Active constraints"), HasSubstr("free fit")));
}

TEST_F(Bounds, NegativeNumbersAreBounds) {
  write_step();
  ASSERT_TRUE(succeeded(fit_step({"--coords", "x", "--value", "up", "--min", "-.9", "--max", "-1e-1"})));
  EXPECT_THAT(fitted(), Each(AllOf(Ge(-0.9 - 1e-3), Le(-0.1 + 1e-3))));
  EXPECT_NEAR(std::ranges::max(fitted()), -0.1, 1e-3);
}

TEST_F(Bounds, MonotoneFitsKeepTheirDirectionAndMirrorEachOther) {
  write_step();
  const Words along_x{"--coords", "x", "--lambda", "0.01"};
  ASSERT_TRUE(succeeded(fit_step(along_x + Words{"--value", "up"})));
  EXPECT_FALSE(std::ranges::is_sorted(fitted()));
  ASSERT_TRUE(succeeded(fit_step(along_x + Words{"--value", "up", "--increasing", "X"})));
  std::vector<double> up = fitted();
  for (std::size_t i = 1; i < up.size(); ++i) EXPECT_GE(up[i], up[i - 1] - 1e-4) << i;
  EXPECT_NEAR(up.back() - up.front(), 2, 0.3);

  ASSERT_TRUE(succeeded(fit_step(along_x + Words{"--value", "down", "--decreasing", "x"})));
  std::ranges::transform(up, up.begin(), std::negate());
  EXPECT_THAT(fitted(), Pointwise(DoubleNear(1e-7), up));
}

TEST_F(Bounds, PredictGivesTheConstrainedFitAgain) {
  const auto expect_same = [&](const std::string& grid) {
    ASSERT_TRUE(succeeded(lamina({"predict", "out/model.h5", "--grid", grid, "-o", "again", "--overwrite"})));
    EXPECT_GT(summary().number("/fits/0/active"), 0);
    EXPECT_THAT(Band(folder / "again/surface.tif").values,
                Pointwise(NanSensitiveDoubleNear(1e-9), Band(out("surface.tif")).values));
  };
  write_city(10);
  ASSERT_TRUE(succeeded(map({"--kind", "total"})));
  expect_same("48");
  write_step();
  ASSERT_TRUE(succeeded(fit_step({"--coords", "y,x", "--value", "up", "--lambda", "0.1", "--max", "0.9",
                                  "--increasing", "x", "--grid", "40"})));
  EXPECT_LE(std::ranges::max(cells()), 0.9);
  expect_same("40");
}

TEST_F(Bounds, ANegativeCountIsRefusedUnlessTheBoundIsLifted) {
  write_city(-3);
  const Words phrases{"regions.geojson", "r15", "negative", "--min none"};
  EXPECT_TRUE(refused(map({"--kind", "total"}), phrases));
  EXPECT_TRUE(refused(map({"--kind", "total", "--lambda", "gcv"}), phrases));
  EXPECT_TRUE(refused(map({"--expected", "e"}), phrases));
  EXPECT_FALSE(std::filesystem::exists(folder / "out"));
  ASSERT_TRUE(succeeded(map({"--kind", "total", "--min", "none"})));
  EXPECT_NEAR(fitted()[15], -3, 1e-8);
}

TEST_F(Bounds, RequestsThatCannotHoldAreRefused) {
  write_city(10);
  EXPECT_TRUE(refused(map({"--min", "2", "--max", "1"}), {"--min 2 is above --max 1"}));
  EXPECT_TRUE(refused(map({"--kind", "total", "--max", "-1"}), {"--min 0 (the default", "--max -1"}));
  EXPECT_TRUE(refused(map({"--kind", "total", "--max", "500"}), {"r14"}));
  EXPECT_TRUE(refused(map({"--min", "low"}), {"--min", "a number, or none"}));
  EXPECT_TRUE(refused(map({"--bound-tolerance", "-1"}), {"--bound-tolerance"}));
  write_step();
  const Words along_x{"--coords", "x", "--value", "up", "--increasing"};
  EXPECT_TRUE(refused(fit_step(along_x + Words{"y"}), {"--increasing", "not a coordinate"}));
  EXPECT_TRUE(refused(fit_step(along_x + Words{"x", "--decreasing", "X"}), {"both name"}));
}

}  // namespace
}  // namespace lamina::testing
