#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <functional>
#include <numeric>

#include "lamina/core/random.hpp"
#include "tests/cli/results.hpp"
#include "tests/support/mpi.hpp"

namespace lamina::testing {
namespace {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::DoubleNear;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::Gt;
using ::testing::HasSubstr;
using ::testing::Lt;
using ::testing::Pointwise;

class Risk : public CommandTest {
 protected:
  static constexpr double reach = 1.959964;

  /// Kilometre squares with Poisson cases in `z`, and those expected in `e`.
  static std::vector<Rectangle> drawn_squares(int side, double expected,
                                              const std::function<double(int, int)>& truth) {
    RandomStream random(11);
    std::vector<Rectangle> squares;
    for (int k = 0; k < side * side; ++k) {
      const int x = k % side;
      const int y = k / side;
      const auto cases = static_cast<double>(random.poisson(expected * truth(x, y)));
      squares.push_back({fmt::format("s{}", k), 1.0 * x, 1.0 * y, 1, 1, cases, expected});
    }
    return squares;
  }
  static double ripples(int x, int y) { return std::exp(0.5 * std::sin(0.8 * x) * std::cos(0.6 * y)); }

  [[nodiscard]] Outcome risk(const Words& more = {"--expected", "e"}, const std::string& prelude = "") const {
    return lamina(Words{"risk", "regions.geojson", "--cases", "z", "--id", "name", "--grid", "48", "-o",
                        "out", "--overwrite"} +
                      more,
                  prelude);
  }
  [[nodiscard]] std::vector<double> found(const std::string& column, const char* file = "risk.csv") const {
    return Attributes(out(file)).numbers(column);
  }
  [[nodiscard]] double total(const std::string& column) const {
    const std::vector<double> values = found(column);
    return std::reduce(values.begin(), values.end());
  }
};

TEST_F(Risk, AHugeLambdaGivesTheOverallRatioWithItsTextbookInterval) {
  write_regions(drawn_squares(5, 8, [](int /*x*/, int /*y*/) { return 1.3; }));
  ASSERT_TRUE(succeeded(risk({"--expected", "e", "--lambda", "1e9", "--threshold", "1.2"})));
  const double ratio = total("cases") / 200;
  const double error = 1 / std::sqrt(total("cases"));
  const double chance = std::erfc(std::log(1.2 / ratio) / error / std::sqrt(2.0)) / 2;
  for (const auto& [column, raster, value] : {std::tuple{"risk", "surface.tif", ratio},
                                              {"lower", "lower.tif", ratio * std::exp(-reach * error)},
                                              {"upper", "upper.tif", ratio * std::exp(reach * error)},
                                              {"exceedance", "exceedance.tif", chance}}) {
    EXPECT_THAT(found(column), Each(DoubleNear(value, 1e-4))) << column;
    EXPECT_THAT(Band(out(raster)).values, Each(DoubleNear(value, 1e-4))) << raster;
  }
  EXPECT_EQ(Attributes(out("risk.gpkg")).columns.at("risk").size(), 25U);
}

TEST_F(Risk, ATinyLambdaGivesTheRawRatios) {
  write_regions(drawn_squares(4, 60, ripples));
  ASSERT_TRUE(succeeded(risk({"--expected", "e", "--lambda", "1e-7"})));
  const std::vector<double> cases = found("cases");
  EXPECT_THAT(found("fitted"), Pointwise(DoubleNear(1e-3), cases));
  const std::vector<double> errors = found("se");
  for (std::size_t i = 0; i < cases.size(); ++i) EXPECT_NEAR(errors[i], std::sqrt(cases[i]) / 60, 1e-4);
}

TEST_F(Risk, TrialsGiveTheIntervalOfTheLogOdds) {
  write_regions(drawn_squares(5, 40, [](int /*x*/, int /*y*/) { return 0.4; }));
  ASSERT_TRUE(succeeded(risk({"--trials", "e", "--lambda", "1e9"})));
  const double share = total("cases") / 1000;
  const double odds = share / (1 - share) * std::exp(reach / std::sqrt(1000 * share * (1 - share)));
  EXPECT_THAT(found("probability"), Each(DoubleNear(share, 1e-5)));
  EXPECT_THAT(found("upper"), Each(DoubleNear(odds / (1 + odds) / share, 1e-4)));
  EXPECT_EQ(summary().text("/likelihood"), "binomial");

  ASSERT_TRUE(succeeded(risk({"--population", "e"})));
  EXPECT_THAT(found("expected"), Each(DoubleNear(40 * share, 1e-9)));
}

TEST_F(Risk, AnEffectByRegionOrByRasterIsTheRatioOfTwoGroupsRates) {
  const std::vector<Rectangle> squares = drawn_squares(6, 5000, [](int x, int /*y*/) { return 1 + x % 2; });
  write_regions(squares);
  std::string table = "name,odd\n";
  std::string grid = "ncols 6\nnrows 6\nxllcorner 0\nyllcorner 0\ncellsize 1000\n";
  std::array<double, 2> cases{};
  for (std::size_t k = 0; k < squares.size(); ++k) {
    table += fmt::format("{},{}\n", squares[k].id, k % 2);
    grid += fmt::format("{}{}", k % 2, k % 6 == 5 ? '\n' : ' ');
    cases.at(k % 2) += squares[k].value.value_or(0);
  }
  folder.write("odd.csv", table);
  folder.write("odd.asc", grid);
  for (const Words& how : {Words{"--table", "odd.csv", "--key", "name", "--covariates", "odd"},
                           Words{"--covariate", "odd.asc"}}) {
    ASSERT_TRUE(succeeded(risk(Words{"--expected", "e", "--lambda", "1e12"} + how)));
    const double error = std::sqrt(1 / cases[0] + 1 / cases[1]);
    EXPECT_THAT(found("estimate", "effects.csv"),
                ElementsAre(DoubleNear(std::log(cases[1] / cases[0]), 1e-4)));
    EXPECT_THAT(found("se", "effects.csv"), ElementsAre(DoubleNear(error, 0.01 * error)));
    for (const int k : {0, 1}) {
      EXPECT_NEAR(found("se")[k] / found("risk")[k] * std::sqrt(cases.at(k)), 1, 0.01);
      EXPECT_NEAR(Band(out("surface.tif")).values[8UL * k], cases.at(k) / (18 * 5000), 2e-4);
    }
  }
}

TEST_F(Risk, TakesFractionsZerosAnIslandAndASuppressedCell) {
  std::vector<Rectangle> squares = drawn_squares(7, 0.15, ripples);
  squares[3].value = 0.37;
  squares[24].value.reset();
  squares.push_back({"island", 11, 9, 0.3, 0.3, 0, 0.2});
  write_regions(squares);
  ASSERT_TRUE(succeeded(risk()));
  EXPECT_THAT(summary().texts("/warnings"),
              ElementsAre(AllOf(HasSubstr("cases are missing"), HasSubstr("s24"))));
  ASSERT_EQ(found("risk").size(), 50U);
  EXPECT_THAT(found("lower"), Each(Gt(0)));
  EXPECT_THAT(found("upper"), Each(Lt(100)));
  // The level is not penalised, so the fitted cases add up to those seen.
  double cases = 0;
  for (const Rectangle& square : squares) cases += square.value.value_or(0);
  EXPECT_NEAR(total("fitted") - found("fitted")[24], cases, 1e-3);
}

TEST_F(Risk, WarnsOfEffectsThatTheCasesDoNotDetermine) {
  std::vector<Rectangle> squares = drawn_squares(5, 20, ripples);
  std::string table = "name,odd,even,marked\n";
  for (std::size_t k = 0; k < squares.size(); ++k)
    table += fmt::format("{},{},{},{}\n", squares[k].id, k % 2, 1 - k % 2, k == 7 ? 1 : 0);
  folder.write("terms.csv", table);
  const auto warnings_with = [&](const char* covariates) {
    write_regions(squares);
    EXPECT_TRUE(succeeded(
        risk({"--expected", "e", "--table", "terms.csv", "--key", "name", "--covariates", covariates})));
    return summary().texts("/warnings");
  };
  EXPECT_THAT(warnings_with("odd,marked"), ElementsAre());
  EXPECT_THAT(warnings_with("odd,even,marked"), ElementsAre(HasSubstr("the effect of 'odd', 'even';")));
  squares[7].value = 0;
  EXPECT_THAT(warnings_with("odd,marked"), Contains(HasSubstr("the effect of 'marked';")));
}

TEST_F(Risk, WarnsOfTheLimitsAroundALoneOutbreak) {
  std::vector<Rectangle> squares = drawn_squares(6, 1, [](int /*x*/, int /*y*/) { return 0; });
  squares[14].value = 36;
  write_regions(squares);
  ASSERT_TRUE(succeeded(risk()));
  EXPECT_THAT(summary().texts("/warnings"), Contains(AllOf(HasSubstr("far too high"), HasSubstr("s0"))));
}

TEST_F(Risk, RefusesImpossibleCasesByName) {
  std::vector<Rectangle> squares = drawn_squares(3, 10, [](int /*x*/, int /*y*/) { return 0; });
  write_regions(squares);
  EXPECT_TRUE(refused(risk(), {"no cases at all"}));
  EXPECT_TRUE(refused(risk({}), {"--expected", "--population", "--trials"}));
  EXPECT_TRUE(refused(risk({"--expected", "e", "--threshold", "0"}), {"--threshold"}));
  squares[4].value = 11;
  write_regions(squares);
  EXPECT_TRUE(refused(risk({"--trials", "e"}), {"more cases than the trials", "s4 (11)"}));
  squares[4].extra = 0;
  write_regions(squares);
  EXPECT_TRUE(refused(risk(), {"is 0", "s4 (11)"}));
}

TEST_F(Risk, TargetsAndPredictionsAgreeWithTheRegionsUnderBothSolvers) {
  write_regions({{"one", 2, 1, 1, 1, 0}, {"all", 0, 0, 8, 8, 0}});
  std::filesystem::rename(folder / "regions.geojson", folder / "targets.geojson");
  write_regions(drawn_squares(8, 30, ripples));
  std::vector<std::vector<double>> limits;
  for (const char* solver : {"dense", "iterative"}) {
    ASSERT_TRUE(succeeded(risk({"--expected", "e", "--solver", solver, "--onto", "targets.geojson"})));
    EXPECT_LE(summary().number("/constant_risk/0/p"), 0.001);
    limits.push_back(found("upper"));
    const double cases = total("cases");
    EXPECT_THAT(found("fit", "onto.csv"),
                ElementsAre(DoubleNear(found("risk")[10], 1e-9), DoubleNear(cases / 1920, 1e-4)));
    // The whole map's risk is as certain as its cases are many.
    EXPECT_THAT(found("se", "onto.csv"), ElementsAre(DoubleNear(found("se")[10], 0.1 * found("se")[10]),
                                                     DoubleNear(std::sqrt(cases) / 1920, 1e-3)));

    ASSERT_TRUE(succeeded(lamina({"predict", "out/model.h5", "--onto", "targets.geojson", "--grid", "48",
                                  "-o", "again", "--overwrite"})));
    EXPECT_THAT(Attributes(folder / "again/onto.csv").numbers("upper"),
                Pointwise(DoubleNear(1e-9), found("upper", "onto.csv")));
    EXPECT_THAT(Band(folder / "again/exceedance.tif").values,
                Pointwise(DoubleNear(1e-9), Band(out("exceedance.tif")).values));
  }
  for (std::size_t i = 0; i < 64; ++i) EXPECT_NEAR(limits[1][i] / limits[0][i], 1, 0.04) << i;
}

TEST_F(Risk, PredictNamesThePlacesThatCovariatesDoNotReach) {
  std::vector<Rectangle> squares = drawn_squares(4, 20, ripples);
  squares[5].extra = 25;
  write_regions(squares);
  ASSERT_TRUE(succeeded(risk({"--expected", "e", "--covariates", "e"})));
  folder.write("places.csv", "x,y\n500,500\n4500,500\n");
  ASSERT_TRUE(
      succeeded(lamina({"predict", "out/model.h5", "--at", "places.csv", "--coords", "x,y", "-o", "again"})));
  EXPECT_THAT(JsonFile(folder / "again/summary.json").texts("/warnings"),
              ElementsAre(AllOf(HasSubstr("no fit for 1 place"), HasSubstr("line 3"))));
}

TEST_F(Risk, PeopleDecideWhereInARegionItsRiskIsMeasured) {
  std::vector<Rectangle> squares = drawn_squares(4, 1e4, [](int x, int /*y*/) { return std::exp(0.3 * x); });
  write_regions(squares);
  std::string grid = "ncols 8\nnrows 8\nxllcorner 0\nyllcorner 0\ncellsize 500\n";
  for (int row = 0; row < 8; ++row) grid += "9 0 9 0 9 0 9 0\n";
  folder.write("west.asc", grid);
  ASSERT_TRUE(succeeded(risk({"--expected", "e", "--density", "west.asc"})));
  const Band surface(out("surface.tif"));
  double west = 0;
  for (int cell = 0; cell < 72; ++cell) west += surface.values[48 * (cell / 6) + 12 + cell % 6] / 72;
  EXPECT_NEAR(west, found("risk")[13], 1e-3);
}

TEST_F(Risk, TwoRanksShareTheColumnsAndGiveWhatOneDoes) {
  if (on_ranks(2).empty()) GTEST_SKIP() << "lamina is built without MPI";
  write_regions(drawn_squares(6, 20, ripples));
  const Words more{"--cases", "e", "--expected", "e", "--threads", "1", "--onto", "regions.geojson"};
  ASSERT_TRUE(succeeded(risk(more)));
  const std::vector<double> alone = found("upper");
  const Band cells(out("exceedance.tif"));
  ASSERT_TRUE(succeeded(risk(more, on_ranks(2))));
  EXPECT_THAT(found("upper"), Pointwise(DoubleNear(1e-9), alone));
  EXPECT_THAT(Band(out("exceedance.tif")).values, Pointwise(DoubleNear(1e-9), cells.values));
}

TEST_F(Risk, AStudyFindsAStrongClusterAndSeldomAnAbsentOne) {
  write_regions(drawn_squares(6, 20, ripples));
  folder.write("study.toml",
               "experiment = 'cluster'\nregions = 'regions.geojson'\npopulation = 'e'\ngrid = 24\n"
               "replicates = 60\ncases = 720\nsize = 4\nrisk = [1, 3]\n");
  ASSERT_TRUE(succeeded(lamina({"sweep", "study.toml", "-o", "out"})));
  // At a size of 5%, 9 findings in 60 happen 3 times in 1,000. The cluster is 18 deviations high.
  EXPECT_THAT(found("differs_mean", "settings.csv"), ElementsAre(Lt(0.15), 1));
  EXPECT_THAT(found("sensitivity_mean", "settings.csv"), ElementsAre(Lt(0.05), Gt(0.95)));
}

}  // namespace
}  // namespace lamina::testing
