#include <fmt/format.h>
#include <gmock/gmock.h>

#include <array>
#include <cmath>
#include <numeric>

#include "tests/cli/results.hpp"

namespace lamina::testing {
namespace {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::DoubleNear;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Pointwise;

/// 80 rows of x1 and so on, the value z, a weight w and a covariate c.
std::string scattered_table(int dimension) {
  std::string table;
  for (int axis = 1; axis <= dimension; ++axis) table += fmt::format("x{},", axis);
  table += "z,w,c\n";
  for (int i = 1; i <= 80; ++i) {
    double z = 0.2 * std::sin(i * i);
    for (int axis = 0; axis < dimension; ++axis) {
      const double x = (axis + 1) * std::fmod(i * std::sqrt(std::array{2.0, 3.0, 5.0, 7.0}[axis]), 1.0);
      z += x * x / 10 + (axis == 0 ? std::sin(3 * x) : 0);
      table += fmt::format("{},", x);
    }
    table += fmt::format("{},{},{}\n", z, 1 + i % 3, std::cos(5 * i));
  }
  return table;
}

class Fit : public CommandTest {
 protected:
  Fit() { folder.write("points.csv", scattered_table(2)); }

  [[nodiscard]] Outcome fit(const Words& more = {}, const std::string& coordinates = "x1,x2") const {
    return lamina(
        Words{"fit", "points.csv", "--coords", coordinates, "--value", "z", "-o", "out", "--overwrite"} +
        more);
  }
  void append(const std::string& rows) const { folder.write("points.csv", scattered_table(2) + rows); }

  /// The expected values are those of Tps in fields 14.1, with lambda = 80e-4.
  void expect_as_fields(const Words& more, double edf, double first_fitted,
                        const std::string& coordinates = "x1,x2") const {
    ASSERT_TRUE(succeeded(fit(more + Words{"--lambda", "1e-4"}, coordinates)));
    EXPECT_NEAR(summary().number("/fits/0/edf"), edf, 1e-7);
    EXPECT_NEAR(fitted().front(), first_fitted, 1e-8);
  }
};

TEST_F(Fit, GivesTheRainfallValuesOfFields) {
  LAMINA_SKIP_WITHOUT("rainfall_stations.csv");
  folder.write("at.csv", "lon,lat\n-90,43\n");
  const Words rainfall{
      "fit", real_data("rainfall_stations.csv"), "--coords", "lon,lat", "--value", "precip", "-o", "out"};
  ASSERT_TRUE(succeeded(lamina(rainfall + Words{"--lambda", "1e-4", "--at", "at.csv", "--se"})));
  const double sigma = summary().number("/fits/0/sigma");
  const Attributes predictions(out("predictions.csv"));
  const std::vector<double> ratios{summary().number("/fits/0/edf") / 426.5649957,
                                   fitted()[0] / 1282.306251,
                                   fitted()[1] / 1194.832142,
                                   fitted()[2] / 1251.802532,
                                   predictions.numbers("fit").front() / 3190.362813,
                                   predictions.numbers("se").front() / sigma / 0.50425415,
                                   sigma / 275.28463};
  EXPECT_THAT(ratios, Each(DoubleNear(1, 1e-7)));

  ASSERT_TRUE(succeeded(lamina(rainfall + Words{"--overwrite"})));
  EXPECT_NEAR(summary().number("/fits/0/lambda"), 4.0473e-5, 1e-8);
  EXPECT_NEAR(summary().number("/fits/0/edf"), 610.96, 0.05);
  EXPECT_NEAR(summary().number("/fits/0/score"), 97575.296, 0.001);
}

TEST_F(Fit, AgreesWithFieldsInEachDimension) {
  expect_as_fields({}, 19.6767912717, 1.17006067326);
  folder.write("points.csv", scattered_table(1));
  expect_as_fields({}, 4.51425440259, 0.988403383211, "x1");
  folder.write("points.csv", scattered_table(3));
  expect_as_fields({}, 51.2415795584, 1.25831181129, "x1,x2,x3");
  folder.write("points.csv", scattered_table(4));
  expect_as_fields({}, 22.3201470836, 1.90907677495, "x1,x2,x3,x4");
  EXPECT_EQ(summary().number("/order"), 3);
}

TEST_F(Fit, AgreesWithFieldsOnOrderWeightsAndScales) {
  expect_as_fields({"--order", "3"}, 7.75813035159, 1.1889822552);
  expect_as_fields({"--weights", "w", "--solver", "dense"}, 24.9634934709, 1.20612087899);
  expect_as_fields({"--standardize=range"}, 15.2055922515, 1.1993172756);
  expect_as_fields({"--standardize"}, 34.3824745658, 1.20944174519);
}

TEST_F(Fit, ReportsTheEffectOfACovariate) {
  expect_as_fields({"--covariates", "c"}, 20.6152154376, 1.16487232169);
  EXPECT_EQ(summary().text("/covariates/0/name"), "c");
  EXPECT_NEAR(summary().number("/covariates/0/effect"), -0.0109040876231, 1e-9);
  EXPECT_THAT(fit({"--covariates", "c", "--lambda", "1e-4"}).out, HasSubstr("z: -0.0109 for each unit of c"));
}

TEST_F(Fit, StandardizeLeavesTheNextWordAloneAndMayBeConfigured) {
  const Words rest{"points.csv", "--coords", "x1,x2", "--value", "z", "--lambda", "1e-4", "-o", "out"};
  ASSERT_TRUE(succeeded(lamina(Words{"fit", "--standardize"} + rest)));
  EXPECT_NEAR(summary().number("/fits/0/edf"), 34.3824745658, 1e-7);
  folder.write("job.toml", "standardize = \"range\"\n");
  expect_as_fields({"--config", "job.toml"}, 15.2055922515, 1.1993172756);
  folder.write("job.toml", "standardize = false\n");
  expect_as_fields({"--config", "job.toml"}, 19.6767912717, 1.17006067326);
}

TEST_F(Fit, WritesEveryFileAndField) {
  const Outcome outcome = fit({"--value", "c", "--grid", "20", "--se"});
  ASSERT_TRUE(succeeded(outcome));
  EXPECT_THAT(outcome.out, AllOf(HasSubstr("80 rows in 2 dimensions"), HasSubstr("c: lambda")));
  EXPECT_THAT(files(), ElementsAre("criterion.csv", "fitted.csv", "model.h5", "report.html", "se.tif",
                                   "summary.json", "surface.tif"));
  EXPECT_THAT(Attributes(out("fitted.csv")).names,
              ElementsAre("id", "value", "observed", "fitted", "residual", "leverage"));
  EXPECT_EQ(fitted().size(), 160);
  EXPECT_EQ(Band(out("surface.tif")).bands, 2);
  EXPECT_EQ(summary().text("/command"), "fit");
  EXPECT_EQ(summary().number("/n"), 80);
  EXPECT_TRUE(summary().is_null("/plan"));
  EXPECT_THAT(summary().texts("/fits", "/value"), ElementsAre("z", "c"));
  EXPECT_THAT(summary().texts("/coordinates", "/name"), ElementsAre("x1", "x2"));
}

TEST_F(Fit, MeetsAGivenEdfWithoutLeverages) {
  ASSERT_TRUE(succeeded(fit({"--standardize=range", "--edf", "12"})));
  EXPECT_NEAR(summary().number("/fits/0/edf"), 12, 1e-6);
  EXPECT_NEAR(fitted().front(), 1.18078187468, 1e-6);  // Tps(df = 12)
  EXPECT_EQ(Attributes(out("fitted.csv")).names.back(), "residual");
}

TEST_F(Fit, LooAndCpScoreWhatFittedHolds) {
  ASSERT_TRUE(succeeded(fit({"--lambda", "loo"})));
  const std::vector<double> leverages = fitted("leverage");
  std::vector<double> residuals = fitted("residual");
  double score = 0;
  for (std::size_t i = 0; i < residuals.size(); ++i)
    score += std::pow(residuals[i] / (1 - leverages[i]), 2) / 80;
  EXPECT_NEAR(summary().number("/fits/0/score"), score, 1e-10);
  EXPECT_NEAR(summary().number("/fits/0/edf"), std::reduce(leverages.begin(), leverages.end()), 1e-8);

  ASSERT_TRUE(succeeded(fit({"--lambda", "cp", "--sigma", "0.14"})));
  residuals = fitted("residual");
  const double squares = std::inner_product(residuals.begin(), residuals.end(), residuals.begin(), 0.0);
  const double risk = squares / 80 + 0.14 * 0.14 * (2 * summary().number("/fits/0/edf") / 80 - 1);
  EXPECT_NEAR(summary().number("/fits/0/score"), risk, 1e-10);
  EXPECT_EQ(summary().number("/fits/0/sigma"), 0.14);
}

TEST_F(Fit, LeavesOutIncompleteRowsAndNamesThem) {
  append("NA,1,5,1,0\n0.5,1,,1,0\n0.5,1,5,0,0\n0.5,1,5,.,0\n");
  expect_as_fields({"--weights", "w"}, 24.9634934709, 1.20612087899);
  EXPECT_THAT(summary().texts("/dropped", "/id"), ElementsAre("81", "82", "83", "84"));
  EXPECT_THAT(summary().texts("/dropped", "/reason"),
              ElementsAre("no coordinate", "no value", "zero weight", "no weight"));
  EXPECT_THAT(summary().texts("/warnings"), Contains(HasSubstr("1 row with no value in 'z': line 83")));
}

TEST_F(Fit, WarnsOfARowOfTotals) {
  folder.write("points.csv", "x1,z\n1,3\n2,1\n3,4\n4,1\n10,9\n");
  EXPECT_THAT(fit({}, "x1").err, HasSubstr("line 6: this row is the sum of the others"));
}

TEST_F(Fit, ReplicatesFitAsTheirWeightedMean) {
  const Words options{"--weights", "w", "--standardize", "--lambda", "1e-4"};
  append("0.5,1,2,4,0\n");
  ASSERT_TRUE(succeeded(fit(options)));
  std::vector<double> expected = fitted();
  expected.push_back(expected.back());
  append("0.5,1,5,1,0\n0.5,1,1,3,0\n");
  ASSERT_TRUE(succeeded(fit(options)));
  EXPECT_THAT(fitted(), Pointwise(DoubleNear(1e-10), expected));
  EXPECT_EQ(summary().number("/n"), 81);
  EXPECT_THAT(summary().texts("/warnings"), Contains(HasSubstr("weighted mean: (line 82, line 83)")));
  EXPECT_TRUE(refused(fit({"--lambda", "0"}), {"points.csv", "line 82 and line 83"}));
}

TEST_F(Fit, ProjectsDegreesAcrossTheDateLine) {
  const auto write = [&](const char* west, const char* east) {
    folder.write("points.csv",
                 fmt::format("name,lon,lat,z\n007,{0},60,1\nb,{1},60,3\nc,{0},62,2\nd,{1},61,7\n"
                             "e,{0},61,4\n",
                             west, east));
  };
  const Words options{"--lonlat", "--id", "name", "--lambda", "1e8"};
  write("9", "11");
  ASSERT_TRUE(succeeded(fit(options, "lon,lat")));
  const std::vector<double> expected = fitted();
  write("179", "-179");
  ASSERT_TRUE(succeeded(fit(options, "lon,lat")));
  EXPECT_THAT(fitted(), Pointwise(DoubleNear(1e-6), expected));
  EXPECT_THAT(summary().text("/crs"), HasSubstr("+proj=laea"));
  EXPECT_THAT(read_file(out("fitted.csv")), HasSubstr("\n007,z,1,"));
  EXPECT_TRUE(refused(fit(options, "lat,lon"), {"line 2", "not a latitude", "--coords lon,lat"}));
  write("9", "11");
  EXPECT_TRUE(refused(fit(options, "lat,lon"), {"swapped", "--coords lon,lat"}));
}

TEST_F(Fit, CrsNamesTheSystemOfPlaneCoordinates) {
  expect_as_fields({"--crs", "EPSG:5070", "--grid", "8"}, 19.6767912717, 1.17006067326);
  EXPECT_EQ(Band(out("surface.tif")).crs_code, "5070");
  EXPECT_THAT(summary().texts("/warnings"), IsEmpty());
}

TEST_F(Fit, WarnsOfDegreesAndOfUnlikeUnits) {
  std::string table = "Lon,lat,metres,z\n";
  for (int i = 1; i <= 60; ++i) {
    const double lon = std::fmod(i * std::sqrt(2.0), 1.0);
    table +=
        fmt::format("{},{},{},{}\n", lon, 40 + std::fmod(i * std::sqrt(3.0), 1.0), 17 * i, std::sin(5 * lon));
  }
  folder.write("points.csv", table);
  const auto warnings = [&](const std::string& coordinates, const Words& more) {
    EXPECT_TRUE(succeeded(fit(more + Words{"--edf", "10"}, coordinates)));
    return summary().texts("/warnings");
  };
  EXPECT_THAT(warnings("Lon,lat", {}), ElementsAre(HasSubstr("add --lonlat")));
  EXPECT_THAT(warnings("Lon,lat", {"--lonlat"}), IsEmpty());
  EXPECT_THAT(warnings("Lon,lat", {"--crs", "none"}), IsEmpty());
  EXPECT_THAT(warnings("Lon,metres", {}),
              ElementsAre(AllOf(HasSubstr("'metres' spans"), HasSubstr("--standardize"))));
  EXPECT_THAT(warnings("Lon,metres", {"--standardize"}), IsEmpty());
}

TEST_F(Fit, StoresAndReusesAPlan) {
  for (const std::string origin : {"stored", "reused"}) {
    expect_as_fields({"--plan", "plan.h5"}, 19.6767912717, 1.17006067326);
    EXPECT_EQ(summary().text("/plan"), origin);
  }
  EXPECT_TRUE(refused(fit({"--plan", "plan.h5", "--standardize"}), {"plan.h5"}));
}

TEST_F(Fit, RefusesBadOptions) {
  const std::vector<std::pair<Words, std::string>> cases{
      {{"--lambda", "cp"}, "needs --sigma"},
      {{"--lambda", "gcv", "--edf", "9"}, "cannot go together"},
      {{"--lambda", "0", "--sigma", "1"}, "lambda is 0"},
      {{"--sigma", "-1"}, "above 0"},
      {{"--edf", "500"}, "edf"},
      {{"--solver", "quick"}, "dense"},
      {{"--order", "1"}, "from 2 to"},
      {{"--order", "1"}, "no value at a point"},
      {{"--standardize=unit"}, "variance or range"},
      {{"--coords", "z,w,c"}, "limit is 4"},
      {{"--covariates", "x1"}, "leave it out"},
      {{"--id", "station"}, "x1"},
      {{"--lonlat", "--crs", "none"}, "give one"},
      {{"--crs", "EPSG:4326"}, "degrees"}};
  for (const auto& [words, phrase] : cases) EXPECT_TRUE(refused(fit(words), {phrase})) << words.front();
  EXPECT_TRUE(refused(fit({"--lonlat"}, "x1"), {"two coordinates"}));
}

TEST_F(Fit, RefusesBadTables) {
  append("0.5,1,5,-2,0\n");
  EXPECT_TRUE(refused(fit({"--weights", "w"}), {"points.csv", "line 82", "'w'", "negative"}));
  append("0.5,1,wet,1,0\n");
  EXPECT_TRUE(refused(fit(), {"line 82", "'z'", "wet"}));
  folder.write("points.csv", "x1,x2,z\n1,2,NA\n2,3,NA\n");
  EXPECT_TRUE(refused(fit(), {"no row is left"}));
  folder.write("points.csv", "x1,x2,z\n1,2,1\n2,2,5\n3,2,2\n4,2,0\n");
  EXPECT_TRUE(refused(fit(), {"points.csv", "in a line"}));
  EXPECT_TRUE(refused(fit({"--standardize"}), {"points.csv", "'x2' is constant"}));
}

}  // namespace
}  // namespace lamina::testing
