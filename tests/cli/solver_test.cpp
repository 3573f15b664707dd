#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>

#include "tests/cli/results.hpp"
#include "tests/support/numbers.hpp"

namespace lamina::testing {
namespace {

using SolverOption = CommandTest;

TEST_F(SolverOption, IterativeGivesTheDenseMapAndAModelThatPredicts) {
  write_regions(noisy_squares(9));
  ASSERT_TRUE(succeeded(map({"--lambda", "1000"})));
  const std::vector<double> dense = fitted();
  const Band surface(out("surface.tif"));
  ASSERT_TRUE(succeeded(map({"--lambda", "1000", "--solver", "iterative", "--overwrite"})));
  EXPECT_THAT(fitted(), ::testing::Pointwise(::testing::DoubleNear(1e-6), dense));
  EXPECT_EQ(summary().text("/solver"), "iterative");
  EXPECT_GT(summary().number("/fits/0/iterations"), 1);
  EXPECT_GT(summary().number("/fits/0/edf_se"), 0);
  ASSERT_TRUE(succeeded(lamina({"predict", "out/model.h5", "--grid", "48", "-o", "again"})));
  EXPECT_THAT(Band(folder / "again/surface.tif").values,
              ::testing::Pointwise(::testing::DoubleNear(1e-6), surface.values));
}

TEST_F(SolverOption, IterativeTakesGmlAndCovariatesAndItsModelKeepsItsErrors) {
  std::string table = "x,y,height,z\n";
  const std::vector<double> numbers = uniform_numbers(81, 1200);
  for (std::size_t i = 0; i < numbers.size(); i += 4) {
    const double z = std::sin(6 * numbers[i]) * numbers[i + 1] + 2 * numbers[i + 2] + 0.3 * numbers[i + 3];
    table += fmt::format("{},{},{},{}\n", numbers[i], numbers[i + 1], numbers[i + 2], z);
  }
  folder.write("sites.csv", table);
  const Words fit{"fit",    "sites.csv", "--coords", "x,y",    "--value", "z",    "--covariates",
                  "height", "--lambda",  "gml",      "--grid", "16",      "--se", "--solver"};
  ASSERT_TRUE(succeeded(lamina(fit + Words{"dense", "-o", "exact"})));
  ASSERT_TRUE(succeeded(lamina(fit + Words{"iterative", "-o", "out"})));
  EXPECT_EQ(summary().text("/solver"), "iterative");
  EXPECT_EQ(summary().text("/fits/0/criterion"), "gml");
  EXPECT_NEAR(summary().number("/covariates/0/effect"),
              JsonFile(folder / "exact/summary.json").number("/covariates/0/effect"), 1e-3);
  for (const std::string run : {"exact", "out"}) {
    ASSERT_TRUE(
        succeeded(lamina({"predict", run + "/model.h5", "--grid", "16", "--se", "-o", run + "_again"})));
    EXPECT_THAT(Band(folder / (run + "_again/se.tif")).values,
                ::testing::Pointwise(::testing::NanSensitiveDoubleNear(1e-7),
                                     Band(folder / (run + "/se.tif")).values));
  }
  EXPECT_TRUE(refused(lamina(fit + Words{"iterative", "--min", "0", "-o", "bounded"}),
                      {"--covariates", "--solver dense"}));
}

TEST_F(SolverOption, WhatIterativeCannotDoIsRefusedWithTheAlternative) {
  write_regions(noisy_squares());
  EXPECT_TRUE(refused(map({"--solver", "iterative", "--lambda", "loo"}), {"loo", "--solver dense"}));
  EXPECT_TRUE(refused(map({"--solver", "iterative", "--min", "0", "--bound-tolerance", "0"}),
                      {"--bound-tolerance 0"}));
}

}  // namespace
}  // namespace lamina::testing
