#include <fmt/format.h>
#include <gmock/gmock.h>

#include <array>
#include <cmath>

#include "tests/cli/results.hpp"
#include "tests/support/numbers.hpp"

namespace lamina::testing {
namespace {

using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Pointwise;

/// Rows at 30 sites, of which site s has 1 + s % most. The 73 for `most` = 4 are, in R:
///   s <- unlist(lapply(0:29, function(i) rep(i, 1 + i %% 4))); k <- seq_along(s); w <- 1 + k %% 3
///   x <- cbind((s * 0.618034) %% 1, s / 29); z <- sin(4 * x[, 1]) + x[, 2]^2 + 0.3 * sin(k^2) / sqrt(w)
std::vector<std::array<double, 4>> survey_rows(int most) {
  std::vector<std::array<double, 4>> rows;
  for (int s = 0; s < 30; ++s) {
    for (int repeat = 0; repeat <= s % most; ++repeat) {
      const auto k = static_cast<double>(rows.size() + 1);
      const double x = std::fmod(s * 0.618034, 1);
      const double y = s / 29.0;
      const double w = 1 + std::fmod(k, 3);
      rows.push_back({x, y, std::sin(4 * x) + y * y + 0.3 * std::sin(k * k) / std::sqrt(w), w});
    }
  }
  return rows;
}

constexpr std::array dose_means{0.05, 0.1, 0.9, 0.9, 0.2, 0.1};

/// 100 rows at each dose. `y` is rounded, with uniform noise of this deviation, and `alive` has those shares.
std::string dose_table(double noise) {
  const std::vector<double> errors = uniform_numbers(3, 600, -std::sqrt(3.0), std::sqrt(3.0));
  std::string text = "dose,y,alive\n";
  for (int i = 0; i < 600; ++i) {
    const double mean = dose_means.at(i / 100);
    text += fmt::format("{},{},{:d}\n", i / 100, mean + noise / 50 * std::round(50 * errors[i]),
                        i % 100 < std::lround(100 * mean));
  }
  return text;
}

class RepeatedSites : public CommandTest {
 protected:
  void fit_survey(const std::vector<std::array<double, 4>>& rows, const Words& more = {}) const {
    std::string text = "x,y,z,w\n";
    for (const auto& [x, y, z, w] : rows) text += fmt::format("{},{},{},{}\n", x, y, z, w);
    folder.write("rows.csv", text);
    ASSERT_TRUE(succeeded(lamina(Words{"fit", "rows.csv", "--coords", "x,y", "--value", "z", "--weights", "w",
                                       "-o", "out", "--overwrite"} +
                                 more)));
  }
  void run_doses(double noise, const Words& words) const {
    folder.write("doses.csv", dose_table(noise));
    ASSERT_TRUE(
        succeeded(lamina(words + Words{"doses.csv", "--coords", "dose", "-o", "out", "--overwrite"})));
  }
  void expect_dose_means(double tolerance) const {
    const std::vector<double> values = fitted();
    for (std::size_t i = 0; i < 6; ++i) EXPECT_NEAR(values.at(100 * i), dose_means.at(i), tolerance) << i;
  }
  [[nodiscard]] double found(const std::string& field) const { return summary().number("/fits/0/" + field); }
};

// fields 14.1: f <- Tps(x, z, weights = w, scale.type = "unscaled", lambda = 0.03), then f$eff.df,
// sqrt(fields:::Krig.fs2hat(0.03, f)), fields:::Krig.fgcv.one(0.03, f) and f$fitted.values[1].
TEST_F(RepeatedSites, AGivenLambdaHasTheSigmaAndScoreOfFields) {
  for (const Words& more : {Words{}, Words{"--se"}}) {
    fit_survey(survey_rows(4), Words{"--lambda", "0.001"} + more);
    EXPECT_EQ(summary().number("/n"), 30);
    EXPECT_NEAR(found("edf"), 10.8128141089, 1e-8);
    EXPECT_NEAR(found("sigma"), 0.2511148724, 1e-9);
    EXPECT_NEAR(found("score"), 0.0740230244, 1e-9);
    EXPECT_NEAR(fitted().front(), 0.2552917320, 1e-9);
  }
  fit_survey(survey_rows(4), {"--edf", "10.8128141089"});
  EXPECT_NEAR(found("sigma"), 0.2511148724, 1e-8);
}

// The minimum of Krig.fgcv.one, by optimize(). Tps(method = "GCV.one") stops at 0.006546.
TEST_F(RepeatedSites, GcvIsThatOfFieldsOverTheRows) {
  fit_survey(survey_rows(4));
  EXPECT_EQ(summary().text("/fits/0/criterion"), "gcv");
  EXPECT_NEAR(30 * found("lambda") / 0.006531748565, 1, 1e-5);
  EXPECT_NEAR(found("score"), 0.05857037686, 1e-10);
  EXPECT_NEAR(found("sigma"), 0.21045716522, 1e-6);
  fit_survey(survey_rows(4), {"--solver", "iterative"});
  EXPECT_NEAR(found("edf"), 17.79578, 1);
  EXPECT_NEAR(found("sigma"), 0.210457, 0.003);
}

// The likelihood of fields ignores repeats, so they are moved apart: the minimum of Krig.flplike for
// Tps(x + 1e-6 * cbind(sin(7 * k), cos(7 * k)), z, weights = w, scale.type = "unscaled", method = "REML").
TEST_F(RepeatedSites, GmlIsThatOfFieldsOnJitteredSites) {
  fit_survey(survey_rows(4), {"--lambda", "gml"});
  EXPECT_NEAR(30 * found("lambda") / 0.002915265378, 1, 1e-3);
  EXPECT_NEAR(found("sigma"), 0.206055855873, 1e-5);
  fit_survey(survey_rows(4), {"--lambda", "gml", "--solver", "iterative"});
  EXPECT_NEAR(found("edf"), 21.70589, 1);
  EXPECT_NEAR(found("sigma"), 0.206056, 0.003);
}

TEST_F(RepeatedSites, LooAndCpAreThoseOfJitteredSites) {
  std::vector<std::array<double, 4>> jittered = survey_rows(4);
  for (std::size_t k = 0; k < jittered.size(); ++k) jittered[k][0] += 1e-7 * static_cast<double>(k);
  for (const Words& more : {Words{"--lambda", "loo"}, Words{"--lambda", "cp", "--sigma", "0.2"}}) {
    fit_survey(jittered, more);
    ASSERT_EQ(summary().number("/n"), 73);
    const double score = found("score");
    const std::vector<double> expected = fitted();
    fit_survey(survey_rows(4), more);
    EXPECT_NEAR(found("score") / score, 1, 1e-3);
    EXPECT_THAT(fitted(), Pointwise(DoubleNear(1e-3), expected));
  }
}

TEST_F(RepeatedSites, ABoundedFitHasTheSigmaOfItsRows) {
  const std::vector<std::array<double, 4>> rows = survey_rows(4);
  for (const std::string solver : {"dense", "iterative"}) {
    fit_survey(rows, {"--max", "1.2", "--solver", solver});
    const std::vector<double> values = fitted();
    double squares = 0;
    for (std::size_t k = 0; k < rows.size(); ++k) squares += rows[k][3] * std::pow(rows[k][2] - values[k], 2);
    EXPECT_GT(found("active"), 0);
    EXPECT_NEAR(found("sigma"), std::sqrt(squares / (73 - found("edf"))), 1e-3) << solver;
  }
}

TEST_F(RepeatedSites, CopiesOnlyAddWeight) {
  for (const int most : {1, 4}) {
    for (const std::size_t copies : {1, 8, 30}) {
      std::vector<std::array<double, 4>> copied = survey_rows(most);
      std::vector<std::array<double, 4>> weighted = copied;
      for (std::size_t k = 0; k < copies; ++k) {
        copied.push_back(weighted[k]);
        weighted[k][3] *= 2;
      }
      fit_survey(weighted);
      const double edf = found("edf");
      const double sigma = found("sigma");
      fit_survey(copied);
      EXPECT_NEAR(found("edf"), edf, 1e-4) << most << " " << copies;
      EXPECT_NEAR(found("sigma"), sigma, 1e-6) << most << " " << copies;
    }
  }
}

TEST_F(RepeatedSites, CopiesWithFewerDigitsAreCopies) {
  for (const std::size_t copies : {8, 30}) {
    std::vector<std::array<double, 4>> copied = survey_rows(1);
    std::vector<std::array<double, 4>> weighted = copied;
    for (std::size_t k = 0; k < copies; ++k) {
      copied.push_back(weighted[k]);
      copied.back()[2] = std::round(1000 * weighted[k][2]) / 1000;
      weighted[k][3] *= 2;
    }
    fit_survey(weighted);
    const double edf = found("edf");
    fit_survey(copied);
    EXPECT_NEAR(found("edf"), edf, 0.1) << copies;
  }
}

TEST_F(RepeatedSites, OneTrueRepeatDoesNotMakeRepeatsOfCopies) {
  std::vector<std::array<double, 4>> copied = survey_rows(1);
  copied.push_back(copied.back());
  copied.back()[2] += 0.1;
  std::vector<std::array<double, 4>> weighted = copied;
  for (std::size_t k = 0; k < 9; ++k) {
    copied.push_back(weighted[k]);
    weighted[k][3] *= 2;
  }
  fit_survey(weighted);
  const double edf = found("edf");
  fit_survey(copied);
  EXPECT_NEAR(found("edf"), edf, 1e-4);
}

TEST_F(RepeatedSites, RepeatsThatShareTheirErrorsDrawAWarning) {
  std::vector<std::array<double, 4>> rows = survey_rows(1);
  for (std::size_t k = 0; k < 30; ++k) {
    rows.push_back(rows[k]);
    rows.back()[2] += k % 2 == 0 ? 0.002 : -0.002;
  }
  for (const std::string solver : {"dense", "iterative"}) {
    fit_survey(rows, {"--solver", solver});
    EXPECT_THAT(summary().texts("/warnings"), ElementsAre(HasSubstr("merged"), HasSubstr("so little noise")));
  }
}

TEST_F(RepeatedSites, AFewDosesKeepTheirMeansUnderEveryCriterion) {
  for (const Words& more :
       {Words{}, Words{"--lambda", "gml"}, Words{"--lambda", "loo"}, Words{"--min", "0.05"}}) {
    run_doses(0.05, Words{"fit", "--value", "y"} + more);
    EXPECT_NEAR(found("sigma"), 0.05, 0.003);
    expect_dose_means(0.015);
    EXPECT_THAT(summary().texts("/warnings"), ElementsAre(HasSubstr("merged")));
  }
}

// Near interpolation, sigma^2 / lambda estimates the roughness of the means, whatever the noise is.
TEST_F(RepeatedSites, LambdaFollowsTheVarianceOfPreciseRepeats) {
  run_doses(1e-3, {"fit", "--value", "y"});
  const double lambda = found("lambda");
  run_doses(1e-4, {"fit", "--value", "y"});
  EXPECT_NEAR(found("sigma"), 1e-4, 6e-6);
  EXPECT_NEAR(lambda / found("lambda"), 100, 10);
}

TEST_F(RepeatedSites, ClassesKeepTheirShares) {
  run_doses(0.05, {"classify", "--label", "alive"});
  expect_dose_means(0.02);
  double variance = 0;
  for (const double share : dose_means) variance += share * (1 - share) / 6;
  EXPECT_NEAR(found("sigma"), std::sqrt(variance), 0.005);
}

}  // namespace
}  // namespace lamina::testing
