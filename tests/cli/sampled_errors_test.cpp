#include <gmock/gmock.h>

#include <cmath>

#include "tests/cli/results.hpp"
#include "tests/support/generated_data.hpp"

namespace lamina::testing {
namespace {

class SampledErrors : public CommandTest {
 protected:
  /// Leaves the iterative solver's results in `out`.
  void expect_dense_errors(const Words& command) const {
    ASSERT_TRUE(succeeded(lamina(command + Words{"--se", "--solver", "dense", "-o", "exact"})));
    ASSERT_TRUE(succeeded(lamina(command + Words{"--se", "--solver", "iterative", "-o", "out"})));
    EXPECT_EQ(summary().text("/solver"), "iterative");
    EXPECT_LT(scatter(Band(out("se.tif")).values, Band(folder / "exact/se.tif").values), 0.03);
    EXPECT_LT(scatter(fitted("leverage"), Attributes(folder / "exact/fitted.csv").numbers("leverage")), 0.05);
  }

  /// The root mean square of the relative errors.
  static double scatter(const std::vector<double>& found, const std::vector<double>& exact) {
    double squares = 0;
    double count = 0;
    for (std::size_t i = 0; i < exact.size(); ++i) {
      if (std::isnan(exact[i])) continue;
      squares += std::pow(found.at(i) / exact[i] - 1, 2);
      ++count;
    }
    return std::sqrt(squares / count);
  }
};

TEST_F(SampledErrors, ServeAMapItsPolygonsAndItsStoredModel) {
  write_regions(noisy_squares(12));
  expect_dense_errors({"map", "regions.geojson", "--value", "z", "--grid", "48", "--lambda", "1000",
                       "--sigma", "1", "--onto", "regions.geojson"});
  EXPECT_LT(
      scatter(Attributes(out("onto.csv")).numbers("se"), Attributes(folder / "exact/onto.csv").numbers("se")),
      0.03);
  ASSERT_TRUE(succeeded(lamina({"predict", "out/model.h5", "--grid", "48", "--se", "-o", "again"})));
  EXPECT_LT(scatter(Band(folder / "again/se.tif").values, Band(out("se.tif")).values), 1e-6);
  EXPECT_NEAR(JsonFile(folder / "again/summary.json").number("/fits/0/se_error"), 0.0221, 1e-4);
}

TEST_F(SampledErrors, MatchTheExactOnesOnGeneratedStations) {
  folder.write("stations.csv", generated_stations(400));
  expect_dense_errors({"fit", "stations.csv", "--coords", "lon,lat", "--value", "precip", "--lambda", "1e-4",
                       "--sigma", "275", "--grid", "32"});
  EXPECT_NEAR(summary().number("/fits/0/se_error"), 0.0221, 1e-4);
  EXPECT_EQ(JsonFile(folder / "exact/summary.json").number("/fits/0/se_error"), 0);
}

TEST_F(SampledErrors, MatchTheExactOnesOnGeneratedCounties) {
  const GeneratedCounties counties{.side = 18};
  folder.write("counties.geojson", counties.geojson());
  folder.write("counties.tsv", counties.table());
  expect_dense_errors({"map", "counties.geojson", "--table", "counties.tsv", "--key", "fips=id", "--value",
                       "rate", "--grid", "48", "--lambda", "34000", "--sigma", "0.01"});
}

TEST_F(SampledErrors, MatchTheExactOnesOnRainfall) {
  LAMINA_SKIP_WITHOUT("rainfall_stations.csv");
  expect_dense_errors({"fit", real_data("rainfall_stations.csv"), "--coords", "lon,lat", "--value", "precip",
                       "--lambda", "1e-4", "--sigma", "275", "--grid", "64"});
  EXPECT_NEAR(summary().number("/fits/0/se_error"), 0.0221, 1e-4);
  EXPECT_EQ(JsonFile(folder / "exact/summary.json").number("/fits/0/se_error"), 0);
}

TEST_F(SampledErrors, MatchTheExactOnesOnTheCounties) {
  LAMINA_SKIP_WITHOUT("us_counties.geojson");
  LAMINA_SKIP_WITHOUT("us_unemployment_2009.tsv");
  expect_dense_errors({"map", real_data("us_counties.geojson"), "--table",
                       real_data("us_unemployment_2009.tsv"), "--key", "fips=id", "--value", "rate", "--grid",
                       "128", "--lambda", "34000", "--sigma", "0.0145"});
}

}  // namespace
}  // namespace lamina::testing
