#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <numbers>

#include "tests/cli/results.hpp"

namespace lamina::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;

std::string invert_example(const std::string& name) {
  return LAMINA_SOURCE_DIR "/examples/invert/" + name;
}

/// Tents of width 0.2 and area 1 about 0.1, ..., 0.9. Of s^2 each gives its centre squared, and 1/600 more.
std::string tent_kernels() {
  std::string text = "s,k1,k2,k3,k4,k5,k6,k7,k8,k9\n";
  for (int row = 0; row <= 10; ++row) {
    text += fmt::format("{}", row / 10.0);
    for (int tent = 1; tent <= 9; ++tent) text += tent == row ? ",10" : ",0";
    text += "\n";
  }
  return text;
}

class Invert : public CommandTest {
 protected:
  void SetUp() override {
    folder.write("kernel.csv", tent_kernels());
    std::string data = "line,square,noisy,gap,w\n";
    for (int tent = 1; tent <= 9; ++tent) {
      const double centre = tent / 10.0;
      const double noisy = std::sin(6 * centre) + 0.1 * std::sin(tent * tent);
      data += fmt::format("{},{},{},{},{}\n", 1 + 2 * centre, centre * centre + 1.0 / 600, noisy,
                          tent == 4 ? "NA" : fmt::format("{}", noisy), tent == 4 ? 0 : 1);
    }
    folder.write("data.csv", data);
  }

  [[nodiscard]] Outcome invert(const Words& words) const {
    return lamina(Words{"invert", "-o", "out", "--overwrite"} + words);
  }
  [[nodiscard]] Outcome tents(const std::string& column, const Words& more = {}) const {
    return invert(Words{"data.csv", "--kernel", "kernel.csv", "--value", column} + more);
  }
  [[nodiscard]] Outcome example(const std::string& data, const std::string& column, const std::string& model,
                                const Words& more = {}) const {
    return invert(Words{invert_example(data + "_synthetic.csv"), "--value", column, "--model",
                        invert_example(model + ".toml")} +
                  more);
  }
  [[nodiscard]] Outcome design(const std::string& settings, const Words& more = {}) const {
    folder.write("model.toml", settings);
    return invert(Words{"--model", "model.toml", "--sigma", "0.1"} + more);
  }
  [[nodiscard]] std::vector<double> solution(const std::string& column) const {
    return Attributes(out("solution.csv")).numbers(column);
  }

  /// The largest error of a column from `from` to `to`.
  [[nodiscard]] double error_from(double (*truth)(double), double from, double to,
                                  const std::string& column = "estimate") const {
    const std::vector<double> places = solution("t");
    const std::vector<double> values = solution(column);
    double error = 0;
    for (std::size_t i = 0; i < places.size(); ++i) {
      if (places[i] >= from && places[i] <= to)
        error = std::max(error, std::abs(values[i] - truth(places[i])));
    }
    return error;
  }
};

double example_transmissivity(double x) {
  return 1 + 0.5 * std::sin(2 * std::numbers::pi * x);
}

TEST_F(Invert, TellsKernelsFromModels) {
  const Words data{"data.csv", "--value", "line"};
  EXPECT_TRUE(refused(invert(data + Words{"--kernel", invert_example("chords.toml")}), {"to --model"}));
  EXPECT_TRUE(refused(invert(data + Words{"--model", "kernel.csv"}), {"to --kernel"}));
  EXPECT_TRUE(refused(invert(data + Words{"--model", "chords"}), {"a TOML file that names the model"}));
}

TEST_F(Invert, RecoversALineAndWritesEveryFile) {
  ASSERT_TRUE(succeeded(tents("line")));
  EXPECT_LT(error_from([](double t) { return 1 + 2 * t; }, 0, 1), 1e-9);
  EXPECT_EQ(files(),
            (std::set<std::string>{"averaging_kernels.csv", "criterion.csv", "eigenvalues.csv", "fitted.csv",
                                   "impulse_responses.csv", "report.html", "solution.csv", "summary.json"}));
  EXPECT_EQ(Attributes(out("solution.csv")).names,
            (Words{"t", "estimate", "se", "max_bias", "centre", "spread", "skewness"}));
  EXPECT_NEAR(solution("centre")[100], 0.5, 1e-9);
  EXPECT_NEAR(solution("skewness")[100], 0, 1e-7);
}

TEST_F(Invert, AVeryLargeLambdaGivesTheErrorsOfAStraightLine) {
  ASSERT_TRUE(succeeded(tents("noisy", {"--lambda", "1e9", "--sigma", "2"})));
  EXPECT_LT(
      error_from([](double t) { return 2 * std::sqrt(1.0 / 9 + (t - 0.5) * (t - 0.5) / 0.6); }, 0, 1, "se"),
      1e-8);
}

TEST_F(Invert, KernelsAndImpulseResponsesReproduceTheEstimate) {
  ASSERT_TRUE(succeeded(tents("square", {"--edf", "5", "--kernels-at", "0.25", "--points", "2001"})));
  const double estimate = solution("estimate")[500];
  const std::vector<double> kernel = Attributes(out("averaging_kernels.csv")).numbers("l2");
  double integral = -kernel.back() / 4000;
  for (int i = 0; i <= 2000; ++i) integral += kernel[i] * std::pow(i / 2000.0, 2) / 2000;
  EXPECT_NEAR(integral, estimate, 1e-6);
  const std::vector<double> responses = Attributes(out("impulse_responses.csv")).numbers("response");
  const std::vector<double> data = fitted("observed");
  double sum = 0;
  for (int i = 0; i < 9; ++i) sum += responses[i] * data[i];
  EXPECT_NEAR(sum, estimate, 1e-12);
}

TEST_F(Invert, TakesEveryCriterionAndBounds) {
  for (const char* criterion : {"gcv", "gml", "loo", "cp"}) {
    ASSERT_TRUE(succeeded(
        tents("noisy", {"--lambda", criterion, "--sigma", "0.1", "--min", "-0.5", "--max", "0.8"})));
    EXPECT_EQ(summary().text("/fits/0/criterion"), criterion);
    EXPECT_NEAR(std::ranges::min(solution("estimate")), -0.5, 1e-3);
    EXPECT_LT(std::ranges::max(fitted()), 0.8 + 1e-5);
  }
  ASSERT_TRUE(succeeded(tents("noisy", {"--lambda", "0"})));
  EXPECT_THAT(fitted("residual"), ::testing::Each(::testing::DoubleNear(0, 1e-10)));
}

TEST_F(Invert, AMissingValueOrAZeroWeightLeavesItsKernelOut) {
  ASSERT_TRUE(succeeded(tents("gap", {"--lambda", "1e-4"})));
  EXPECT_THAT(summary().texts("/warnings"), Contains(HasSubstr("line 5")));
  EXPECT_EQ(fitted("datum"), (std::vector<double>{1, 2, 3, 5, 6, 7, 8, 9}));
  const std::vector<double> estimate = solution("estimate");
  ASSERT_TRUE(succeeded(tents("noisy", {"--lambda", "1e-4", "--weights", "w"})));
  EXPECT_EQ(solution("estimate"), estimate);

  // Four times the variance is a quarter of the weight.
  std::string covariance = "a,b,c,d,e,f,g,h,i\n";
  for (int k = 0; k < 81; ++k)
    covariance += fmt::format("{}{}", k % 10 == 0 ? 4 : 0, k % 9 == 8 ? "\n" : ",");
  folder.write("covariance.csv", covariance);
  ASSERT_TRUE(succeeded(tents("gap", {"--lambda", "2.5e-5", "--covariance", "covariance.csv"})));
  EXPECT_THAT(solution("estimate"), ::testing::Pointwise(::testing::DoubleNear(1e-10), estimate));
}

TEST_F(Invert, ALossOfAllTheDataIsTheUsualOneAndOthersMustBeEstimable) {
  ASSERT_TRUE(succeeded(tents("noisy", {"--lambda", "gcv"})));
  const double edf = summary().number("/fits/0/edf");
  ASSERT_TRUE(succeeded(tents("noisy", {"--loss", "kernel.csv"})));
  EXPECT_NEAR(summary().number("/fits/0/edf"), edf, 1e-4);
  folder.write("loss.csv", "s,edge\n0,1\n0.05,0\n");
  EXPECT_TRUE(refused(tents("noisy", {"--loss", "loss.csv"}), {"loss.csv", "not estimable"}));
}

TEST_F(Invert, ADesignOfOneMeanHasItsClosedForm) {
  // Under so long a prior f is a constant of variance 1. A mean with variance 1 halves that, and a second
  // leaves a third.
  folder.write("mean.csv", "s,mean\n0,1\n1,1\n");
  folder.write("more.csv", "s,none,again\n0,0,1\n1,0,1\n");
  folder.write("prior.toml", "deviation = 1\nlength = 1e4\n");
  ASSERT_TRUE(succeeded(invert({"--kernel", "mean.csv", "--sigma", "1", "--prior", "prior.toml",
                                "--sobolev-radius", "2", "--candidates", "more.csv"})));
  EXPECT_NEAR(summary().number("/integrated_amse"), 0.5, 1e-7);
  EXPECT_NEAR(summary().number("/signal_freedom_amse"), 0.5, 1e-7);
  EXPECT_NEAR(summary().number("/signal_freedom_mmse"), 0.8, 1e-7);
  const Attributes ranking(out("candidates.csv"));
  EXPECT_EQ(ranking.columns.at("id"), (Words{"again", "none"}));
  EXPECT_NEAR(ranking.numbers("error_removed")[0], 1.0 / 6, 1e-7);
}

TEST_F(Invert, TheSphereExamplesFindTheirTruth) {
  for (const char* model : {"sections", "chords"}) {
    ASSERT_TRUE(succeeded(example(model, "count", model, {"--weights", "weight", "--min", "0"})));
    // A tenth of the peak.
    EXPECT_LT(error_from([](double r) { return 1e4 * r * std::exp(-r * r / 2); }, 1, 5), 600) << model;
  }
}

TEST_F(Invert, TheRadianceExampleFindsItsTruthAndNoEstimatorBeatsTheOptimalOne) {
  ASSERT_TRUE(succeeded(example("radiances", "radiance", "radiance")));
  for (const char* column : {"estimate", "amse_estimate"}) {
    EXPECT_LT(
        error_from([](double x) { return 220 + 70 * x * x + 25 * std::exp(-25 * x * x); }, 0.1, 1, column),
        2);
  }
  EXPECT_THAT(solution("least_amse"), ::testing::Pointwise(::testing::Le(), solution("amse")));
}

TEST_F(Invert, TheReservoirExampleFindsItsTruthWithinAnyBounds) {
  ASSERT_TRUE(succeeded(example("pressures", "pressure", "reservoir")));
  EXPECT_LT(error_from(example_transmissivity, 0.1, 0.9), 0.03);
  EXPECT_NEAR(summary().number("/fits/0/sigma"), 0.05, 0.005);
  const std::vector<double> errors = solution("se");
  const std::vector<double> estimate = solution("estimate");
  ASSERT_TRUE(succeeded(example("pressures", "pressure", "reservoir", {"--profile", "1"})));
  EXPECT_EQ(solution("estimate"), estimate);
  EXPECT_NE(solution("se"), errors);
  ASSERT_TRUE(succeeded(example("pressures", "pressure", "reservoir", {"--max", "1.4", "--basis", "20"})));
  EXPECT_NEAR(std::ranges::max(solution("estimate")), 1.4, 1e-6);
  EXPECT_LT(error_from(example_transmissivity, 0.6, 0.9), 0.05);
}

TEST_F(Invert, AReservoirAtRestTellsNothing) {
  ASSERT_TRUE(succeeded(invert({"--model", invert_example("reservoir.toml"), "--sigma", "0.1", "--edf", "8",
                                "--candidates", invert_example("more_wells.toml")})));
  EXPECT_NEAR(summary().number("/edf"), 8, 1e-8);
  EXPECT_LT(solution("se")[100], solution("se")[0]);
  // Readings at time 0 are the initial pressure.
  EXPECT_THAT(Attributes(out("candidates.csv")).columns.at("id").back(), ::testing::EndsWith("time 0"));
  ASSERT_TRUE(succeeded(design("model = 'reservoir'\ninitial_pressure = 50\n")));
  EXPECT_EQ(summary().number("/signal_freedom_mmse"), 0);
  EXPECT_THAT(summary().texts("/warnings"), Contains(HasSubstr("no information")));
}

TEST_F(Invert, WarnsOfDataThatNameTheKernelsInAnotherOrder) {
  folder.write("kernel.csv", "s,a,b\n0,1,0\n1,1,1\n");
  folder.write("data.csv", "name,z\nb,1\na,2\n");
  ASSERT_TRUE(succeeded(tents("z")));
  EXPECT_THAT(summary().texts("/warnings"), Contains(HasSubstr("another order")));
}

TEST_F(Invert, RefusesBadSettings) {
  EXPECT_TRUE(refused(design("model = reservoir"), {"model.toml, line 1", "TOML"}));
  EXPECT_TRUE(refused(design("model = 'lake'"), {"line 1", "radiance"}));
  EXPECT_TRUE(refused(design("model = 'reservoir'\nwels = [0.5]"), {"line 2", "'wels'", "wells"}));
  EXPECT_TRUE(refused(design("model = 'reservoir'\nwells = [2]"), {"model.toml", "from 0 to 1"}));
  EXPECT_TRUE(refused(design("model = 'reservoir'\nreadings = 2.5"), {"'readings'", "whole number"}));
  EXPECT_TRUE(refused(design("model = 'reservoir'\nfirst_guess = -1"), {"model.toml", "first guess"}));
  EXPECT_TRUE(refused(design("model = 'reservoir'\n[prior]\ndeviation = 1"), {"'prior.length' is missing"}));
  EXPECT_TRUE(refused(design("model = 'chords'\nedges = [0, 2, 1]"), {"model.toml", "ascend"}));
}

TEST_F(Invert, RefusesBadUsageAndTables) {
  EXPECT_TRUE(refused(invert({"data.csv", "--value", "line"}), {"--kernel", "--model"}));
  EXPECT_TRUE(refused(invert({"data.csv", "--kernel", "kernel.csv"}), {"--value"}));
  EXPECT_TRUE(refused(invert({"--kernel", "kernel.csv"}), {"--sigma"}));
  EXPECT_TRUE(refused(tents("line", {"--kernels-at", "0.5,2"}), {"'2'", "from 0 to 1"}));
  EXPECT_TRUE(refused(tents("line", {"--profile", "1"}), {"linear"}));
  EXPECT_TRUE(refused(tents("line", {"--weights", "noisy"}), {"data.csv", "negative"}));
  EXPECT_TRUE(refused(tents("line", {"--covariance", "data.csv"}), {"5 columns", "9 data"}));
  folder.write("kernel.csv", "s,a,b\n0,1,0\n1,1,1\n");
  EXPECT_TRUE(refused(tents("line"), {"9 rows", "2 measurements"}));
  folder.write("kernel.csv", "s,a\n0,1\n0,2\n1,1\n");
  EXPECT_TRUE(refused(tents("line"), {"line 2 and line 3"}));
}

}  // namespace
}  // namespace lamina::testing
