#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <tuple>

#include "lamina/core/error.hpp"
#include "lamina/surface/classifier.hpp"
#include "tests/cli/results.hpp"
#include "tests/support/generated_data.hpp"

namespace lamina::testing {
namespace {

using ::testing::AllOf;
using ::testing::DoubleNear;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::Ge;
using ::testing::HasSubstr;
using ::testing::Le;
using ::testing::Pointwise;

TEST(Classifier, CorrectsForThePriorAsBayesRuleDoes) {
  // Densities of 3 and 1, in a sample of shares 1/4 and 3/4, and a population of 0.1 and 0.9.
  EXPECT_NEAR(correct_for_prior(0.75 / (0.75 + 0.75), 0.25, 0.1), 0.3 / (0.3 + 0.9), 1e-15);
  EXPECT_EQ(correct_for_prior(0.37, 0.25, 0.25), 0.37);
  EXPECT_EQ(correct_for_prior(-0.01, 0.25, 0.1), 0);
  EXPECT_EQ(correct_for_prior(1.01, 0.25, 0.1), 1);
}

TEST(Classifier, CorrectsEachOfThreeClasses) {
  // Shares of 1/2, 1/4 and 1/4, and densities of 1, 4 and 2.
  const std::vector<Index> members{0, 0, 1, 2};
  const Classes classes = Classes::of({"a", "b", "c"}, members, {.prior = 0.7});
  EXPECT_THAT(classes.priors, Pointwise(DoubleNear(1e-15), {0.2, 0.1, 0.7}));
  const std::vector<std::vector<double>> estimates{{0.25}, {0.5}, {0.25}};
  const Classification result = classify(classes, estimates);
  EXPECT_NEAR(result.probabilities[0][0], 0.2 / 2, 1e-15);
  EXPECT_NEAR(result.probabilities[1][0], 0.4 / 2, 1e-15);
  EXPECT_NEAR(result.probabilities[2][0], 1.4 / 2, 1e-15);
  EXPECT_THAT(result.classes, ElementsAre(2));
  EXPECT_THROW(std::ignore = Classes::of({"a", "b", "c", "d"}, members), InputError);
}

TEST(Classifier, KeepsTheFitWithinZeroAndOne) {
  const std::vector<double> x{0, 1, 2, 3, 4, 5, 6, 7};
  const std::vector<Index> members{0, 0, 0, 0, 1, 1, 1, 1};
  const Classes classes = Classes::of({"low", "high"}, members);
  const SurfacePlan plan(Context(), point_values(x, 1));
  const auto fits = fit_classes(plan, classes, members, {.lambda = 1e6}, {.tolerance = 0});
  // The free line is steeper than 1/7, so the bounds hold it at both ends.
  const Classification result = classify(classes, fits, point_values(x, 1));
  for (std::size_t i = 0; i < x.size(); ++i) EXPECT_NEAR(result.probabilities[1][i], x[i] / 7, 1e-4);
  EXPECT_EQ(result.classes, members);
}

class Classify : public CommandTest {
 protected:
  /// `two` is 1 on about the right third, and `three` has bands from the bottom up.
  void SetUp() override {
    std::string text = "x,y,two,three,same,id\n";
    for (int i = 0; i < 60; ++i) {
      const double x = std::fmod(0.7549 * i, 1);
      const double y = std::fmod(0.5698 * i, 1);
      const double noise = 0.15 * std::sin(i * i);
      const std::string two = std::string(x + noise > 0.65 ? "1" : "0") + (i % 2 == 0 ? "" : ".0");
      const char* three = y + noise < 0.33 ? "low" : y + noise < 0.67 ? "mid" : "high";
      text += std::to_string(x) + "," + std::to_string(y) + "," + (i == 7 ? "NA" : two) + "," + three +
              ",a," + std::to_string(i) + "\n";
    }
    std::ignore = folder.write("train.csv", text);
    std::ignore =
        folder.write("at.csv", "x,y,two\n0.05,0.05,0\n0.95,0.5,1.0\n0.1,0.95,1\n0.65,0.5,\n,0.5,1\n");
  }

  [[nodiscard]] Outcome train(const Words& more, const std::string& coordinates = "x,y") const {
    Words words{"classify", "train.csv", "--coords", coordinates, "-o", "out", "--overwrite"};
    words.insert(words.end(), more.begin(), more.end());
    return lamina(words);
  }
};

TEST_F(Classify, GivesClassesAndErrors) {
  const Outcome outcome = train({"--label", "two", "--at", "at.csv", "--se", "--grid", "20"});
  ASSERT_TRUE(succeeded(outcome));
  EXPECT_THAT(outcome.err, HasSubstr("1 row with no label"));
  EXPECT_THAT(outcome.out, AllOf(HasSubstr("(positive)"), HasSubstr("33.3% (1 of 3 rows)")));
  EXPECT_THAT(summary().texts("/classes", "/label"), ElementsAre("0", "1"));
  EXPECT_EQ(summary().text("/positive"), "1");

  const Attributes at(out("predictions.csv"));
  EXPECT_THAT(at.names, ElementsAre("x", "y", "two", "fit", "se", "class", "probability"));
  EXPECT_THAT(at.columns.at("class"), ElementsAre("0", "1", "0", ::testing::_, ""));
  EXPECT_EQ(at.columns.at("probability"), at.columns.at("fit"));
  EXPECT_THAT(Band(out("surface.tif")).values, Each(AllOf(Ge(0), Le(1))));

  const std::vector<double> observed = fitted("observed");
  const std::vector<double> probabilities = fitted("probability");
  double wrong = 0;
  for (std::size_t i = 0; i < observed.size(); ++i) wrong += (probabilities[i] > 0.5) != (observed[i] == 1);
  EXPECT_DOUBLE_EQ(summary().number("/training_error"), wrong / 59);
}

TEST_F(Classify, APriorMultipliesTheOdds) {
  ASSERT_TRUE(succeeded(train({"--label", "two", "--positive", "0.0", "--prior", "0.1"}, "x")));
  const std::vector<double> observed = fitted("observed");
  const double share = static_cast<double>(std::ranges::count(observed, 1.0)) / 59;
  EXPECT_GT(share, 0.5);
  std::vector<double> expected = fitted();
  for (double& h : expected) {
    h = std::clamp(h, 0.0, 1.0);
    h = 0.1 / share * h / (0.1 / share * h + 0.9 / (1 - share) * (1 - h));
  }
  EXPECT_THAT(fitted("probability"), Pointwise(DoubleNear(1e-12), expected));
}

TEST_F(Classify, PredictGivesTheSameResults) {
  std::ignore = folder.write("at.csv", "x,y\n0.5,0.02\n0.5,0.5\n0.5,0.98\n");
  ASSERT_TRUE(
      succeeded(train({"--label", "three", "--prior", "0.4", "--at", "at.csv", "--grid", "20", "--se"})));
  ASSERT_TRUE(succeeded(
      lamina({"predict", "out/model.h5", "--at", "at.csv", "--grid", "20", "--se", "-o", "again"})));
  const Attributes first(out("predictions.csv"));
  const Attributes again(folder / "again" / "predictions.csv");
  EXPECT_THAT(first.names, ElementsAre("x", "y", "fit", "se", "class", "probability", "probability_high",
                                       "probability_low", "probability_mid"));
  ASSERT_EQ(again.names, first.names);
  EXPECT_THAT(first.columns.at("class"), ElementsAre("low", "mid", "high"));
  EXPECT_EQ(again.columns.at("class"), first.columns.at("class"));
  EXPECT_EQ(first.columns.at("probability"), first.columns.at("probability_mid"));
  for (const char* name : {"fit", "se", "probability", "probability_high", "probability_low"}) {
    EXPECT_THAT(again.numbers(name), Pointwise(DoubleNear(1e-10), first.numbers(name))) << name;
  }
  const Band band(folder / "again" / "surface.tif", 3);
  EXPECT_EQ(band.name, "probability_low");
  EXPECT_THAT(band.values, Pointwise(DoubleNear(1e-10), Band(out("surface.tif"), 3).values));
}

TEST_F(Classify, RefusesWhatCannotBeClassified) {
  EXPECT_TRUE(refused(train({"--label", "same"}), {"train.csv", "same", "two classes"}));
  EXPECT_TRUE(refused(train({"--label", "id"}), {"60 labels", "lamina fit"}));
  EXPECT_TRUE(refused(train({"--label", "three", "--positive", "top"}), {"top", "high", "mid"}));
  EXPECT_TRUE(refused(train({"--label", "two", "--prior", "1"}), {"--prior", "between 0 and 1"}));
  EXPECT_TRUE(refused(train({"--label", "two", "--min", "none"}), {"--min", "from 0 to 1"}));
  EXPECT_TRUE(refused(train({"--label", "three", "--increasing", "y"}), {"3 classes"}));
}

// Ripley's populations: each class is an even mixture of two normals of variance 0.03. Bayes' rule errs on 8%
// of them, and the fit may err on 2.5% more, as on his own test set below.
TEST_F(Classify, IsNearlyAsGoodAsBayesRuleOnGeneratedMixtures) {
  const std::vector<Point> centres{{-0.7, 0.3}, {0.3, 0.3}, {-0.3, 0.7}, {0.4, 0.7}};
  const auto write_sample = [&](const char* name, unsigned seed, Index count) {
    const std::vector<double> draws = normal_numbers(seed, 2 * count);
    std::string table = "x,y,label,bayes\n";
    for (Index i = 0; i < count; ++i) {
      const double x = centres[i % 4].x + std::sqrt(0.03) * draws[2 * i];
      const double y = centres[i % 4].y + std::sqrt(0.03) * draws[2 * i + 1];
      const auto density = [&](int k) {
        return std::exp(-(std::pow(x - centres[k].x, 2) + std::pow(y - centres[k].y, 2)) / 0.06);
      };
      table +=
          fmt::format("{},{},{},{:d}\n", x, y, i % 4 / 2, density(2) + density(3) > density(0) + density(1));
    }
    return folder.write(name, table);
  };
  write_sample("train.csv", 1, 250);
  const Attributes test(write_sample("at.csv", 2, 1000));
  const auto mistakes = [&](const Words& classes) {
    int wrong = 0;
    for (std::size_t i = 0; i < 1000; ++i) wrong += classes.at(i) != test.columns.at("label")[i] ? 1 : 0;
    return wrong;
  };
  ASSERT_TRUE(succeeded(train({"--label", "label", "--at", "at.csv"})));
  const int wrong = mistakes(Attributes(out("predictions.csv")).columns.at("class"));
  EXPECT_LE(wrong, mistakes(test.columns.at("bayes")) + 25);
  EXPECT_DOUBLE_EQ(summary().number("/test_error"), wrong / 1000.0);
}

// The groups' means are 4 deviations apart or more, so Bayes' rule errs on about 3%.
TEST_F(Classify, TellsGeneratedGroupsApartInUnlikeUnits) {
  constexpr Index count = 150;
  const std::vector<double> draws = normal_numbers(3, 3 * count);
  std::string table = "x,y,z,group\n";
  for (Index i = 0; i < count; ++i) {
    table += fmt::format("{},{},{},g{}\n", 0.01 * (draws[3 * i] + (i % 3 == 1 ? 4 : 0)),
                         draws[3 * i + 1] + (i % 3 == 2 ? 4 : 0), 1000 * draws[3 * i + 2], i % 3);
  }
  folder.write("train.csv", table);
  ASSERT_TRUE(succeeded(train({"--label", "group", "--standardize"}, "x,y,z")));
  EXPECT_EQ(summary().texts("/classes", "/label").size(), 3);
  EXPECT_LE(summary().number("/training_error"), 0.1);
  EXPECT_THAT(fitted("probability"), Each(AllOf(Ge(0), Le(1))));
}

TEST_F(Classify, IsSeldomWrongOnRipleysTestSet) {
  LAMINA_SKIP_WITHOUT("ripley_train.csv");
  ASSERT_TRUE(succeeded(lamina({"classify", real_data("ripley_train.csv"), "--coords", "xs,ys", "--label",
                                "yc", "--at", real_data("ripley_test.csv"), "-o", "out"})));
  const Attributes at(out("predictions.csv"));
  const Words& truth = at.columns.at("yc");
  ASSERT_EQ(truth.size(), 1000);
  int wrong = 0;
  for (std::size_t i = 0; i < truth.size(); ++i) wrong += at.columns.at("class")[i] != truth[i] ? 1 : 0;
  EXPECT_LE(wrong, 105);
  EXPECT_DOUBLE_EQ(summary().number("/test_error"), wrong / 1000.0);
}

TEST_F(Classify, TellsTheDiabetesGroupsApart) {
  LAMINA_SKIP_WITHOUT("reaven_miller_diabetes.csv");
  ASSERT_TRUE(succeeded(lamina({"classify", real_data("reaven_miller_diabetes.csv"), "--coords",
                                "glucose,insulin,sspg", "--label", "group", "--standardize", "-o", "out"})));
  EXPECT_EQ(summary().texts("/classes", "/label").size(), 3);
  EXPECT_LE(summary().number("/training_error"), 0.1);
  EXPECT_THAT(fitted("probability"), Each(AllOf(Ge(0), Le(1))));
}

}  // namespace
}  // namespace lamina::testing
