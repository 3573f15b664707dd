#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "tests/cli/results.hpp"
#include "tests/reference/kriging.hpp"
#include "tests/support/generated_data.hpp"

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
using ::testing::UnorderedElementsAre;

class Map : public CommandTest {
 protected:
  [[nodiscard]] Outcome map_counties(const GeneratedCounties& counties, const Words& more) const {
    folder.write("counties.geojson", counties.geojson());
    folder.write("counties.tsv", counties.table());
    return lamina(Words{"map", "counties.geojson", "--table", "counties.tsv", "--key", "fips=id", "--grid",
                        "64", "-o", "out"} +
                  more);
  }
};

TEST_F(Map, LinearValuesGiveTheirPlaneWithinTheErrorOfTheQuadrature) {
  std::vector<Rectangle> squares = noisy_squares(5);
  for (Rectangle& square : squares) square.value = square.x + 2 * square.y;
  write_regions(squares);
  ASSERT_TRUE(succeeded(lamina({"map", "regions.geojson", "--value", "z", "--grid", "37", "-o", "out"})));
  const Band surface(out("surface.tif"));
  const double corner = (surface.left + surface.cell / 2 + 2 * (surface.top - surface.cell / 2)) / 1000 - 1.5;
  // A cell that is covered by the share s puts its node (1 - s) h / 2 from the middle of that part. So the
  // nodes move a unit square's centroid by at most h^2 / 8 along each axis, and the slopes add up to 3.
  const double side = surface.cell / 1000;
  EXPECT_NEAR(surface.values.front(), corner, 3 * side * side / 8);
}

TEST_F(Map, ASpeckSoDenseThatRoundingLosesCountsIsNamed) {
  std::vector<Rectangle> squares = noisy_squares(5);
  squares.push_back({"speck", 5.5, 2, 1e-7, 1e-7, 10});
  write_regions(squares);
  EXPECT_TRUE(refused(map({"--kind", "total"}), {"speck", "rounding"}));
}

TEST_F(Map, WarnsOfAMercatorSystemThatIsAskedFor) {
  write_regions(noisy_squares());
  ASSERT_TRUE(succeeded(map({"--crs", "EPSG:3857"})));
  EXPECT_THAT(summary().texts("/warnings"), Contains(HasSubstr("Mercator")));
}

TEST_F(Map, WritesEveryFileAndField) {
  std::vector<Rectangle> squares = noisy_squares();
  squares.front().value.reset();
  write_regions(squares);
  const Outcome outcome = map({"--lambda", "gml", "--threads", "2", "--backend", "cpu"});
  ASSERT_TRUE(succeeded(outcome));
  EXPECT_THAT(outcome.out,
              AllOf(HasSubstr("35 regions"), HasSubstr("z: lambda"), HasSubstr("out/report.html")));
  EXPECT_THAT(files(), ElementsAre("contours.gpkg", "criterion.csv", "fitted.csv", "model.h5", "report.html",
                                   "summary.json", "surface.tif"));

  const JsonFile result = summary();
  EXPECT_EQ("lamina " + result.text("/version") + "\n", lamina({"--version"}).out);
  const std::map<std::string, std::string> texts{{"/command", "map"},     {"/backend", "cpu"},
                                                 {"/solver", "dense"},    {"/crs", "EPSG:5070"},
                                                 {"/fits/0/value", "z"},  {"/fits/0/criterion", "gml"},
                                                 {"/dropped/0/id", "r0"}, {"/dropped/0/reason", "no value"}};
  for (const auto& [pointer, text] : texts) EXPECT_EQ(result.text(pointer), text);
  const std::map<std::string, double> numbers{
      {"/n", 35}, {"/ranks", 1}, {"/threads", 2}, {"/cell", 125}, {"/nodes", 35 * 64}};
  for (const auto& [pointer, number] : numbers) EXPECT_EQ(result.number(pointer), number) << pointer;
  for (const std::string stage : {"read", "write", "contours", "report"})
    EXPECT_GT(result.number("/seconds/" + stage), 0);
  ASSERT_THAT(result.texts("/warnings"), ElementsAre(HasSubstr("r0")));
  EXPECT_THAT(outcome.err, HasSubstr("lamina: warning: " + result.text("/warnings/0") + "\n"));

  const Band surface(out("surface.tif"));
  EXPECT_EQ((Words{surface.name, surface.type, surface.crs_code}), (Words{"z", "Float64", "5070"}));
  EXPECT_EQ((std::vector{surface.left, surface.top, surface.cell}), (std::vector{0.0, 6000.0, 125.0}));
  EXPECT_EQ(std::ranges::count_if(surface.values, [](double v) { return std::isnan(v); }), 64);
  EXPECT_THAT(Attributes(out("contours.gpkg")).numbers("level"),
              AllOf(Contains(20), Each(DoubleNear(20, 7))));
  EXPECT_THAT(read_file(out("report.html")),
              AllOf(HasSubstr("lamina map regions.geojson --value z"), HasSubstr("<svg")));
}

TEST_F(Map, TablesAndSummaryFollowTheConventions) {
  const std::vector<Rectangle> squares = noisy_squares();
  write_regions(squares);
  ASSERT_TRUE(succeeded(map({"--lambda", "gcv", "--weights", "e"})));
  const Attributes table(out("fitted.csv"));
  ASSERT_THAT(table.names, ElementsAre("id", "value", "observed", "fitted", "residual"));
  EXPECT_THAT(table.columns.at("value"), Each("z"));
  const std::vector<CoveredMean> means = covered_means(folder / "regions.geojson", out("surface.tif"));
  double misfit = 0;
  for (std::size_t i = 0; i < squares.size(); ++i) {
    const double residual = *squares[i].value - means[i].mean;
    EXPECT_EQ(table.columns.at("id")[i], squares[i].id);
    EXPECT_NEAR(table.numbers("observed")[i], *squares[i].value, 1e-13);
    EXPECT_NEAR(table.numbers("fitted")[i], means[i].mean, 1e-9);
    EXPECT_NEAR(table.numbers("residual")[i], residual, 1e-9);
    misfit += squares[i].extra * residual * residual;
  }
  const JsonFile result = summary();
  const double edf = result.number("/fits/0/edf");
  const double score = result.number("/fits/0/score");
  EXPECT_NEAR(score, misfit / 36 / std::pow(1 - edf / 36, 2), 1e-7);
  EXPECT_NEAR(result.number("/fits/0/sigma"), std::sqrt(misfit / (36 - edf)), 1e-7);

  const Attributes curve(out("criterion.csv"));
  ASSERT_THAT(curve.names, ElementsAre("lambda", "score", "edf", "value", "active", "active_changed"));
  EXPECT_TRUE(std::ranges::is_sorted(curve.numbers("lambda")));
  EXPECT_THAT(curve.numbers("lambda"), Contains(result.number("/fits/0/lambda")));
  EXPECT_NEAR(std::ranges::min(curve.numbers("score")), score, 1e-9 * score);
}

TEST_F(Map, SeveralColumnsGiveWhatEachGivesAlone) {
  write_regions(noisy_squares());
  ASSERT_TRUE(succeeded(lamina(
      {"map", "regions.geojson", "--value", "e,z", "--cell", "125", "--lambda", "gml", "-o", "both"})));
  ASSERT_TRUE(succeeded(map({"--lambda", "gml"})));
  const Band second(folder / "both/surface.tif", 2);
  EXPECT_EQ(second.bands, 2);
  EXPECT_EQ(second.name, "z");
  EXPECT_THAT(second.values, Pointwise(DoubleNear(1e-9), Band(out("surface.tif")).values));
  EXPECT_THAT(JsonFile(folder / "both/summary.json").texts("/fits", "/criterion"), ElementsAre("gml", "gml"));
  const std::vector<double> both = Attributes(folder / "both/fitted.csv").numbers("fitted");
  EXPECT_THAT(std::vector(both.begin() + 36, both.end()), Pointwise(DoubleNear(1e-9), fitted()));
}

TEST_F(Map, LambdaZeroMatchesEachCountysMean) {
  ASSERT_TRUE(succeeded(lamina({"map", wisconsin_counties(), "--value", "poverty1990", "--lambda", "0",
                                "--grid", "96", "-o", "out"})));
  const std::vector<double> data = Attributes(wisconsin_counties()).numbers("poverty1990");
  const std::vector<CoveredMean> means = covered_means(wisconsin_counties(), out("surface.tif"));
  int checked = 0;
  for (std::size_t i = 0; i < data.size(); ++i) {
    if (means[i].cells < 16) continue;
    EXPECT_NEAR(means[i].mean, data[i], 1e-8) << i;
    ++checked;
  }
  EXPECT_GE(checked, 70);
  const JsonFile result = summary();
  EXPECT_EQ(result.text("/fits/0/criterion"), "fixed");
  EXPECT_NEAR(result.number("/fits/0/edf"), 72, 1e-9);
  EXPECT_TRUE(result.is_null("/fits/0/score") && result.is_null("/fits/0/sigma"));
  EXPECT_THAT(result.texts("/warnings"), IsEmpty());
}

TEST_F(Map, TotalsAreKeptWithSpecksSmallerThanACell) {
  std::vector<Rectangle> regions = noisy_squares();
  regions.push_back({.id = "speck", .x = 6.51, .y = 2.03, .width = 0.02, .height = 0.03, .value = 3});
  regions.push_back({.id = "sliver", .x = 6.2, .y = 1, .width = 0.001, .height = 3, .value = 2});
  write_regions(regions);
  ASSERT_TRUE(succeeded(map({"--kind", "total"})));
  double total = 0;
  for (const Rectangle& region : regions) total += *region.value;
  EXPECT_NEAR(Band(out("counts.tif")).sum(), total, 1e-8);
  EXPECT_EQ(summary().number("/fits/0/lambda"), 0);
  EXPECT_THAT(fitted("residual"), Each(DoubleNear(0, 1e-8)));
  EXPECT_EQ(fitted("observed").back(), 2);
  // A square is one km², so its density equals its count.
  EXPECT_NEAR(covered_means(folder / "regions.geojson", out("surface.tif"))[7].mean, *regions[7].value, 1e-8);
}

TEST_F(Map, UnboundedWisconsinKeepsItsPeopleAndWarnsOfNegativeCells) {
  ASSERT_TRUE(succeeded(lamina({"map", wisconsin_counties(), "--value", "pop1990", "--kind", "total", "--crs",
                                "EPSG:5070", "--cell", "4000", "--min", "none", "-o", "out"})));
  const std::vector<double> people = Attributes(wisconsin_counties()).numbers("pop1990");
  EXPECT_NEAR(Band(out("counts.tif")).sum() / std::reduce(people.begin(), people.end()), 1, 1e-8);
  EXPECT_THAT(summary().texts("/warnings"), ElementsAre(HasSubstr("pop1990 per km² is negative in 12%")));
}

TEST_F(Map, ExpectedCountsFitTheWeightedRatio) {
  std::vector<Rectangle> squares = noisy_squares();
  write_regions(squares);
  ASSERT_TRUE(succeeded(map({"--expected", "e", "--lambda", "1e5"})));
  const std::vector<double> counts = fitted();
  const Band risk(out("surface.tif"));
  for (Rectangle& square : squares) *square.value /= square.extra;
  write_regions(squares);
  ASSERT_TRUE(succeeded(map({"--weights", "e", "--lambda", "1e5", "--overwrite"})));
  EXPECT_THAT(risk.values, Pointwise(DoubleNear(1e-10), Band(out("surface.tif")).values));
  const std::vector<double> ratios = fitted();
  for (std::size_t i = 0; i < squares.size(); ++i) EXPECT_NEAR(counts[i], ratios[i] * squares[i].extra, 1e-9);
}

TEST_F(Map, TheSamePolygonTwiceIsSmoothedButCannotBeMatched) {
  std::vector<Rectangle> squares = noisy_squares();
  squares.push_back(squares[7]);
  squares.back().id = "twin";
  *squares.back().value += 1;
  write_regions(squares);
  EXPECT_TRUE(refused(map({"--lambda", "0"}), {"regions.geojson", "r7", "twin"}));
  ASSERT_TRUE(succeeded(map()));
  EXPECT_EQ(summary().number("/n"), 36);
  EXPECT_THAT(summary().texts("/warnings"), ElementsAre(HasSubstr("(r7, twin)")));
  EXPECT_EQ(fitted()[7], fitted()[36]);
}

TEST_F(Map, TooFewRegionsOrAllInALineAreRefused) {
  std::vector<Rectangle> squares = noisy_squares();
  squares.resize(6);
  write_regions(squares);
  EXPECT_TRUE(refused(map(), {"regions.geojson", "line"}));
  squares.resize(2);
  write_regions(squares);
  EXPECT_TRUE(refused(map(), {"regions.geojson", "at least"}));
  write_regions(noisy_squares(3));
  EXPECT_TRUE(refused(map({"--order", "4"}), {"regions.geojson", "at least"}));
}

TEST_F(Map, ScaledOrShiftedCoordinatesGiveTheSameFit) {
  write_regions(noisy_squares(), 1);
  ASSERT_TRUE(succeeded(map()));
  const std::vector<double> plain = fitted();
  const double lambda = summary().number("/fits/0/lambda");
  write_regions(noisy_squares(), 1, 4e6);
  ASSERT_TRUE(succeeded(map({"--overwrite"})));
  EXPECT_THAT(fitted(), Pointwise(DoubleNear(1e-6), plain));
  write_regions(noisy_squares(), 1000);
  ASSERT_TRUE(succeeded(map({"--overwrite"})));
  EXPECT_THAT(fitted(), Pointwise(DoubleNear(1e-6), plain));
  EXPECT_NEAR(summary().number("/fits/0/lambda") / lambda, 1e6, 10);  // J falls with the square of the scale
}

TEST_F(Map, ConstantOrLinearValuesGiveThatPlane) {
  for (const double slope : {0.0, 1.0}) {
    const auto plane = [&](double x, double y) { return 7 + slope * (2 * x - 3 * y); };
    std::vector<Rectangle> squares = noisy_squares();
    for (Rectangle& square : squares) square.value = plane(square.x + 0.5, square.y + 0.5);
    write_regions(squares);
    ASSERT_TRUE(succeeded(map({"--overwrite"})));
    const Band surface(out("surface.tif"));
    for (int row = 0; row < 48; ++row) {
      for (int column = 0; column < 48; ++column) {
        ASSERT_NEAR(surface.values[48 * row + column], plane((column + 0.5) / 8, 6 - (row + 0.5) / 8), 1e-9);
      }
    }
    EXPECT_NEAR(summary().number("/fits/0/sigma"), 0, 1e-9);
    EXPECT_GE(summary().number("/fits/0/edf"), 3 - 1e-9);
  }
}

TEST_F(Map, AMinimumAtEitherEndIsReported) {
  std::vector<Rectangle> squares = noisy_squares();
  for (Rectangle& square : squares) square.value = std::fmod(square.x + square.y, 2);
  write_regions(squares);
  ASSERT_TRUE(succeeded(map({"--lambda", "gcv"})));
  EXPECT_LT(summary().number("/fits/0/edf"), 3.1);
  EXPECT_THAT(summary().texts("/warnings"), ElementsAre(HasSubstr("upper end")));

  for (Rectangle& square : squares) square.value = std::sin(0.8 * square.x) * std::cos(0.6 * square.y);
  write_regions(squares);
  ASSERT_TRUE(succeeded(map({"--lambda", "gcv", "--overwrite"})));
  EXPECT_GT(summary().number("/fits/0/edf"), 35);
  EXPECT_THAT(summary().texts("/warnings"), ElementsAre(HasSubstr("lower end")));
}

TEST_F(Map, AnOrderTooHighForTheMapIsRefused) {
  std::vector<Rectangle> regions = noisy_squares();
  for (const Rectangle& square : noisy_squares()) {
    regions.push_back({"town " + square.id, 6 + square.x / 200, square.y / 200, 0.005, 0.005, square.value});
  }
  write_regions(regions);
  EXPECT_TRUE(refused(map({"--lambda", "0", "--order", "4"}), {"rounding", "order"}));
  EXPECT_FALSE(std::filesystem::exists(folder / "out"));
  EXPECT_TRUE(succeeded(map({"--lambda", "0"})));
}

/// The centres of `side` by `side` cells of 250 m below and right of a corner, row by row.
std::vector<double> quarter_km_centres(double left, double top, int side) {
  std::vector<double> centres;
  for (int row = 0; row < side; ++row) {
    for (int column = 0; column < side; ++column)
      centres.insert(centres.end(), {left + 250 * column + 125, top - 250 * row - 125});
  }
  return centres;
}

TEST_F(Map, StandardErrorsAndLeveragesEqualKriging) {
  const std::vector<Rectangle> squares = noisy_squares(4);
  write_regions(squares);
  ASSERT_TRUE(succeeded(lamina({"map", "regions.geojson", "--value", "e,z", "--cell", "250", "--lambda",
                                "1e3", "--sigma", "2", "--se", "-o", "out"})));
  Functionals means;
  for (const Rectangle& square : squares)
    means.add(quarter_km_centres(1000 * square.x, 1000 * (square.y + 1), 4), std::vector(16, 1.0 / 16));
  const reference::Kriging kriging(means, 2, reference::noise_of(1e3, std::vector(16, 1.0)));
  const Band errors(out("se.tif"), 2);
  EXPECT_EQ(errors.name, "z");
  const Functionals cells = point_values(quarter_km_centres(0, 4000, 16), 2);
  EXPECT_THAT(errors.values, Pointwise(DoubleNear(1e-4), kriging.deviations(4 / (16 * 1e3), cells)));
  const reference::Columns influence = kriging.weights(means);
  const std::vector<double> leverages = fitted("leverage");
  for (std::size_t i = 0; i < 16; ++i) EXPECT_NEAR(leverages.at(16 + i), influence[i][i], 1e-9);
}

TEST_F(Map, LooAndCpFollowTheirFormulasAndEdfIsMet) {
  write_regions(noisy_squares());
  ASSERT_TRUE(succeeded(map({"--lambda", "loo"})));
  const std::vector<double> leverages = fitted("leverage");
  std::vector<double> residuals = fitted("residual");
  double score = 0;
  for (std::size_t i = 0; i < 36; ++i) score += std::pow(residuals[i] / (1 - leverages[i]), 2) / 36;
  EXPECT_NEAR(summary().number("/fits/0/score") / score, 1, 1e-7);

  ASSERT_TRUE(succeeded(map({"--lambda", "cp", "--sigma", "0.7", "--overwrite"})));
  residuals = fitted("residual");
  const double misfit = std::inner_product(residuals.begin(), residuals.end(), residuals.begin(), 0.0);
  EXPECT_NEAR(summary().number("/fits/0/score"),
              (misfit + 2 * 0.49 * summary().number("/fits/0/edf")) / 36 - 0.49, 1e-8);

  ASSERT_TRUE(succeeded(map({"--edf", "12", "--overwrite"})));
  EXPECT_NEAR(summary().number("/fits/0/edf"), 12, 1e-6);
}

TEST_F(Map, APlanIsReusedForNewValuesAndRefusedForAnotherMap) {
  std::vector<Rectangle> squares = noisy_squares();
  write_regions(squares);
  ASSERT_TRUE(succeeded(map({"--plan", "plan.h5"})));
  EXPECT_EQ(summary().text("/plan"), "stored");
  *squares[9].value += 3;
  write_regions(squares);
  const auto results = [&](const Words& more) {
    EXPECT_TRUE(succeeded(map(Words{"--overwrite", "--se"} + more)));
    return read_file(out("surface.tif")) + read_file(out("se.tif")) + read_file(out("fitted.csv"));
  };
  const std::string afresh = results({});
  EXPECT_TRUE(results({"--plan", "plan.h5"}) == afresh);
  EXPECT_EQ(summary().text("/plan"), "reused");

  EXPECT_TRUE(refused(map({"--overwrite", "--plan", "plan.h5", "--order", "3"}), {"plan.h5"}));
  EXPECT_TRUE(refused(map({"--overwrite", "--plan", "plan.h5", "--weights", "e"}), {"plan.h5"}));
  squares[9].width = 0.9;
  write_regions(squares);
  EXPECT_TRUE(refused(map({"--overwrite", "--plan", "plan.h5"}), {"plan.h5"}));
}

TEST_F(Map, GeneratedCountiesWarnOfJustTheFilesFaults) {
  ASSERT_TRUE(succeeded(
      map_counties({.side = 12, .crossed = {40}, .collapsed = {90}, .unlisted = {20}, .stray_rows = 11},
                   {"--value", "rate"})));
  const JsonFile result = summary();
  EXPECT_EQ(result.number("/n"), 142);
  EXPECT_THAT(result.texts("/dropped", "/id"), ElementsAre("01021", "01091"));
  EXPECT_THAT(result.texts("/warnings"),
              UnorderedElementsAre(HasSubstr("01021"), HasSubstr("no area: 01091"), HasSubstr("11 rows"),
                                   AllOf(HasSubstr("repaired"), HasSubstr("01041"))));
  EXPECT_EQ(Attributes(out("fitted.csv")).columns.at("id").front(), "01001");
}

TEST_F(Map, GeneratedCasesWarnOfTheirRingsAndKeepTheirSum) {
  ASSERT_TRUE(succeeded(map_counties({.side = 12, .crossed = {3, 30, 31, 77, 143}},
                                     {"--value", "cases", "--expected", "expected", "--min", "none"})));
  EXPECT_EQ(summary().number("/n"), 144);
  EXPECT_THAT(summary().texts("/warnings"),
              ElementsAre(AllOf(HasSubstr("5 regions"), HasSubstr("repaired"))));
  const std::vector<double> residuals = fitted("residual");
  EXPECT_NEAR(std::reduce(residuals.begin(), residuals.end()), 0, 1e-7);
}

// With no noise to smooth away, GCV runs towards interpolation.
TEST_F(Map, GeneratedCasesWarnOfTheirCoordinatesAndFallBackOnGml) {
  ASSERT_TRUE(succeeded(map_counties({.side = 8, .states_its_system = false, .noise = 0},
                                     {"--value", "cases", "--expected", "expected", "--min", "none"})));
  EXPECT_TRUE(summary().is_null("/crs"));
  EXPECT_THAT(summary().texts("/warnings"),
              AllOf(Contains(HasSubstr("plane")), Contains(HasSubstr("GML chose"))));
}

TEST_F(Map, UsUnemploymentWarnsOfJustTheFilesFaults) {
  LAMINA_SKIP_WITHOUT("us_counties.geojson");
  LAMINA_SKIP_WITHOUT("us_unemployment_2009.tsv");
  ASSERT_TRUE(succeeded(
      lamina({"map", real_data("us_counties.geojson"), "--table", real_data("us_unemployment_2009.tsv"),
              "--key", "fips=id", "--value", "rate", "--grid", "512", "-o", "out"})));
  const JsonFile result = summary();
  EXPECT_EQ(result.number("/n"), 3106);
  EXPECT_THAT(result.texts("/dropped", "/id"), ElementsAre("46102", "51610"));
  EXPECT_THAT(result.texts("/warnings"), UnorderedElementsAre(HasSubstr("46102"), HasSubstr("51610"),
                                                              HasSubstr("111 rows"), HasSubstr("repaired")));
  EXPECT_EQ(Attributes(out("fitted.csv")).columns.at("id").front(), "01001");
}

TEST_F(Map, NewYorkLeukemiaWarnsOfItsRings) {
  LAMINA_SKIP_WITHOUT("ny_leukemia.gpkg");
  ASSERT_TRUE(succeeded(lamina({"map", real_data("ny_leukemia.gpkg"), "--value", "cases", "--expected",
                                "expected", "--min", "none", "-o", "out"})));
  EXPECT_EQ(summary().number("/n"), 281);
  EXPECT_THAT(summary().texts("/warnings"),
              ElementsAre(AllOf(HasSubstr("5 regions"), HasSubstr("repaired"))));
  // The constant is not penalised, so weighted residuals of the ratio, which are those of the counts, sum to
  // 0.
  const std::vector<double> residuals = fitted("residual");
  EXPECT_NEAR(std::reduce(residuals.begin(), residuals.end()), 0, 1e-7);
}

TEST_F(Map, ScottishLipCancerWarnsOfItsCoordinatesAndFallsBackOnGml) {
  LAMINA_SKIP_WITHOUT("scotland_lip.geojson");
  ASSERT_TRUE(succeeded(lamina({"map", real_data("scotland_lip.geojson"), "--value", "cases", "--expected",
                                "expected", "--min", "none", "-o", "out"})));
  EXPECT_EQ(summary().number("/n"), 56);
  EXPECT_TRUE(summary().is_null("/crs"));
  EXPECT_THAT(summary().texts("/warnings"),
              ElementsAre(HasSubstr("plane"), HasSubstr("repaired 1 region"), HasSubstr("GML chose")));
  EXPECT_EQ(Band(out("surface.tif")).rows, 1024);
}

}  // namespace
}  // namespace lamina::testing
