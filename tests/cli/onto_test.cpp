#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <numeric>

#include "tests/cli/results.hpp"

namespace lamina::testing {
namespace {

class OntoCommand : public CommandTest {
 protected:
  /// Writes targets.geojson in EPSG:5070, given each outline as x, y, x, y... in kilometres. Their column
  /// `zone` holds t0, t1...
  void write_targets(const std::vector<std::vector<double>>& outlines) const {
    std::string features;
    for (std::size_t t = 0; t < outlines.size(); ++t) {
      const std::vector<double>& xy = outlines[t];
      std::string ring;
      for (std::size_t k = 0; k <= xy.size(); k += 2)
        ring += fmt::format("{}[{}, {}]", k > 0 ? "," : "", 1000 * xy[k % xy.size()],
                            1000 * xy[k % xy.size() + 1]);
      features += fmt::format(R"({}{{"type": "Feature", "properties": {{"zone": "t{}"}}, )"
                              R"("geometry": {{"type": "Polygon", "coordinates": [[{}]]}}}})",
                              t > 0 ? "," : "", t, ring);
    }
    folder.write(
        "targets.geojson",
        R"({"type": "FeatureCollection", "crs": {"type": "name", "properties": {"name": "EPSG:5070"}},)"
        R"("features": [)" +
            features + "]}");
  }

  [[nodiscard]] Attributes onto() const { return Attributes(out("onto.csv")); }

  void expect_warning(const std::string& phrase) const {
    EXPECT_THAT(summary().texts("/warnings"), ::testing::Contains(::testing::HasSubstr(phrase)));
  }
};

TEST_F(OntoCommand, TheSourceItselfGivesTheFittedValues) {
  write_regions(noisy_squares());
  ASSERT_TRUE(succeeded(map({"--onto", "regions.geojson", "--lambda", "gml", "--se"})));
  EXPECT_EQ(onto().names, (Words{"id", "fit", "se", "value", "covered"}));
  EXPECT_EQ(onto().columns.at("id"), Attributes(out("fitted.csv")).columns.at("id"));
  EXPECT_THAT(onto().numbers("fit"), ::testing::Pointwise(::testing::DoubleNear(1e-11), fitted()));
  EXPECT_THAT(onto().numbers("covered"), ::testing::Each(1));
  // A posterior variance is sigma^2 times a leverage.
  const std::vector<double> errors = onto().numbers("se");
  EXPECT_NEAR(std::inner_product(errors.begin(), errors.end(), errors.begin(), 0.0) /
                  std::pow(summary().number("/fits/0/sigma"), 2),
              summary().number("/fits/0/edf"), 1e-6);
}

TEST_F(OntoCommand, SlantedTilesKeepTheTotal) {
  write_regions(noisy_squares(5));
  write_targets({{0, 0, 5, 0, 5, 1.3, 1.7, 2.9}, {5, 1.3, 5, 5, 0, 5, 0, 0, 1.7, 2.9}});
  ASSERT_TRUE(succeeded(map({"--kind", "total", "--onto", "targets.geojson"})));
  const std::vector<double> counts = fitted("observed");
  const std::vector<double> amounts = onto().numbers("fit");
  EXPECT_NEAR((amounts[0] + amounts[1]) / std::reduce(counts.begin(), counts.end()), 1, 1e-11);
  EXPECT_EQ(onto().columns.at("id"), (Words{"1", "2"}));
  EXPECT_EQ(onto().columns.at("se"), (Words{"", ""}));
  EXPECT_THAT(summary().texts("/warnings"), ::testing::Each(::testing::Not(::testing::HasSubstr("target"))));
}

TEST_F(OntoCommand, AnEvenDensityGivesAreasAndEveryGapIsReported) {
  std::vector<Rectangle> squares = noisy_squares(4);
  for (Rectangle& square : squares) square.value = 100;
  write_regions(squares);
  write_targets({{3, 0, 7, 0, 7, 1, 3, 1},
                 {8, 8, 9, 8, 9, 9},
                 {0, 0, 1, 1, 2, 2},
                 {0, 2, 2, 4, 2, 2, 0, 4},
                 {0.2, 0.2, 0.7, 0.2, 0.2, 0.6}});
  ASSERT_TRUE(succeeded(map({"--kind", "total", "--onto", "targets.geojson", "--onto-id", "zone"})));
  const Words amounts = onto().columns.at("fit");
  ASSERT_EQ(amounts.size(), 5U);
  EXPECT_NEAR(std::stod(amounts[0]), 100, 1e-8);
  EXPECT_EQ(amounts[1] + amounts[2], "");
  EXPECT_NEAR(std::stod(amounts[3]), 200, 1e-8);
  EXPECT_NEAR(std::stod(amounts[4]), 10, 1e-8);
  EXPECT_EQ(onto().columns.at("covered")[0], "0.25");
  for (const char* phrase : {"t0 (75% uncovered)", "outside the source: t1", "without area: t2",
                             "repaired 1 region", "leaves out 1290 of 'z'"}) {
    expect_warning(phrase);
  }
}

TEST_F(OntoCommand, PointsOnAPlaneGiveItsValueAtTheCentroid) {
  std::string table = "x,y,z\n";
  for (int i = 0; i < 25; ++i)
    table += fmt::format("{},{},{}\n", i % 5 * 1000, i / 5 * 1000, i % 5 + i / 5 * 2);
  folder.write("points.csv", table);
  write_targets({{0, 0, 3, 0, 0, 3}, {1, 1, 4, 1, 4, 4, 1, 4}});
  const Words fit{"fit", "points.csv", "--value",         "z",  "--lambda",
                  "1",   "--onto",     "targets.geojson", "-o", "out"};
  EXPECT_TRUE(refused(lamina(fit + Words{"--coords", "x"}), {"--onto"}));
  ASSERT_TRUE(succeeded(lamina(fit + Words{"--coords", "x,y"})));
  EXPECT_THAT(onto().numbers("fit"), ::testing::Pointwise(::testing::DoubleNear(1e-4), {3.0, 7.5}));
}

TEST_F(OntoCommand, RefusesBadTargets) {
  write_regions(noisy_squares());
  write_targets({{0, 0, 1, 1, 2, 2}});
  EXPECT_TRUE(refused(map({"--onto", "absent.geojson"}), {"absent.geojson"}));
  EXPECT_TRUE(refused(map({"--onto", "targets.geojson"}), {"targets.geojson", "area"}));
  EXPECT_TRUE(refused(map({"--onto", "targets.geojson", "--onto-id", "ward"}), {"ward", "zone"}));
  EXPECT_TRUE(refused(map({"--onto-id", "zone"}), {"--onto"}));
}

}  // namespace
}  // namespace lamina::testing
