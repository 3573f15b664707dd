#include <fmt/format.h>
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "tests/cli/results.hpp"
#include "tests/support/numbers.hpp"

// Spheres with Rayleigh radii give Rayleigh section radii, and Rayleigh half chords too. With a scale of 1,
// a sphere in each unit of volume gives sqrt(2 pi) sections in a unit of area, and 2 pi chords in one of
// length.
namespace lamina::testing {
namespace {

using std::numbers::pi;
using ::testing::Contains;
using ::testing::DoubleNear;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::Ge;
using ::testing::HasSubstr;
using ::testing::Not;
using ::testing::Pointwise;

double rayleigh_above(double radius) {
  return std::exp(-radius * radius / 2);
}

/// 500 evenly spaced quantiles, in each of the measures.
std::string rayleigh_sections() {
  std::string text = "radius,diameter,area\n";
  for (int i = 0; i < 500; ++i) {
    const double radius = std::sqrt(-2 * std::log((i + 0.5) / 500));
    text += fmt::format("{},{},{}\n", radius, 2 * radius, pi * radius * radius);
  }
  return text;
}

/// The expected counts of 100,000 sections by diameter, for radii from 0.2 to 5, largest first.
std::string rayleigh_histogram() {
  std::string text = "from,to,count\n";
  for (int i = 24; i >= 1; --i) {
    text += fmt::format("{:.1f},{:.1f},{}\n", 0.4 * i, 0.4 * (i + 1),
                        1e5 * (rayleigh_above(0.2 * i) - rayleigh_above(0.2 * (i + 1))));
  }
  return text;
}

double trapezoid_sum(const std::vector<double>& x, const std::vector<double>& y) {
  double sum = 0;
  for (std::size_t i = 1; i < x.size(); ++i) sum += (x[i] - x[i - 1]) * (y[i] + y[i - 1]) / 2;
  return sum;
}

class Unfold : public CommandTest {
 protected:
  [[nodiscard]] Outcome unfold(const std::string& table, const Words& more) const {
    folder.write("sections.csv", table);
    return lamina(Words{"unfold", "sections.csv", "-o", "out", "--overwrite"} + more);
  }
  [[nodiscard]] Outcome unfold_radii(const std::string& table, const Words& more = {}) const {
    return unfold(table, Words{"--column", "radius", "--measure", "radius"} + more);
  }
  [[nodiscard]] Outcome unfold_bins(const std::string& table, const Words& more = {},
                                    const std::string& measure = "diameter") const {
    return unfold(
        table, Words{"--column", "from", "--upper", "to", "--counts", "count", "--measure", measure} + more);
  }
  [[nodiscard]] std::vector<double> density(const std::string& column = "density") const {
    return Attributes(out("density.csv")).numbers(column);
  }
  [[nodiscard]] Words warnings() const { return summary().texts("/warnings"); }

  void expect_a_density_by_default(const std::string& file, const std::string& column,
                                   const std::string& measure, double rows) const {
    ASSERT_TRUE(succeeded(
        lamina({"unfold", file, "--column", column, "--measure", measure, "-o", "out", "--overwrite"})));
    EXPECT_EQ(summary().number("/sections") + summary().number("/undetectable"), rows);
    EXPECT_THAT(density(), Each(Ge(0)));
    EXPECT_NEAR(trapezoid_sum(density("radius"), density()), 1, 1e-3);
  }

  /// The spheres above 0.2, of which there are 1,000 in a unit of volume before that cut.
  void expect_rayleigh_spheres(double tolerance) const {
    const double detected = rayleigh_above(0.2);
    const double mean = 0.2 + std::sqrt(pi / 2) * std::erfc(0.2 / std::numbers::sqrt2) / detected;
    const std::map<std::string, double> expected{{"/mean", mean},
                                                 {"/deviation", std::sqrt(0.04 + 2 - mean * mean)},
                                                 {"/median", std::sqrt(0.04 - 2 * std::log(0.5))},
                                                 {"/quantile_90", std::sqrt(0.04 - 2 * std::log(0.1))},
                                                 {"/volume_mean", 8 / (3 * std::sqrt(pi / 2))},
                                                 {"/number_per_volume", 1000 * detected}};
    const JsonFile json = summary();
    for (const auto& [key, value] : expected) EXPECT_NEAR(json.number(key) / value, 1, tolerance) << key;
    const std::vector<double> radii = density("radius");
    const std::vector<double> cumulative = density("cumulative");
    for (std::size_t i = 0; i < radii.size(); ++i)
      ASSERT_NEAR(cumulative[i], 1 - rayleigh_above(radii[i]) / detected, tolerance) << radii[i];
  }
};

TEST_F(Unfold, ALargestRadiusFarBeyondTheDataIsRefused) {
  EXPECT_TRUE(refused(unfold_radii("radius\n1\n2\n1.5\n0.7\n1.2\n", {"--largest", "50"}),
                      {"--largest 50", "five times"}));
  EXPECT_TRUE(
      refused(unfold_bins(rayleigh_histogram(), {"--largest", "500"}), {"--largest 500", "five times"}));
}

TEST_F(Unfold, RecoversRayleighSpheresWithEachMethodAndProbe) {
  const Words area{"--area", fmt::format("{}", 100 / std::sqrt(2 * pi))};
  const Words length{"--length", fmt::format("{}", 100 / (2 * pi))};
  // Saltykov's method shifts even exact counts by half a bin, which is 8% of the mean radius.
  const std::map<std::string, double> tolerances{
      {"weighted", 0.02}, {"spline", 0.02}, {"emds", 0.02}, {"saltykov", 0.1}};
  for (const auto& [method, tolerance] : tolerances) {
    for (const std::string measure : {"diameter", "chord"}) {
      SCOPED_TRACE(fmt::format("{}, {}", method, measure));
      const Words options =
          Words{"--method", method, "--bootstrap", "0"} + (measure == "chord" ? length : area);
      ASSERT_TRUE(succeeded(unfold_bins(rayleigh_histogram(), options, measure)));
      EXPECT_EQ(summary().text("/method"), method);
      EXPECT_EQ(summary().is_null("/fits/0/lambda"), method == "emds" || method == "saltykov");
      expect_rayleigh_spheres(tolerance);
    }
  }
}

TEST_F(Unfold, WritesItsFiles) {
  ASSERT_TRUE(succeeded(unfold_radii(rayleigh_sections(), {"--smallest", "0.2", "--largest", "4", "--bins",
                                                           "30", "--area", "2", "--bootstrap", "40"})));
  EXPECT_THAT(files(), ElementsAre("criterion.csv", "density.csv", "eigenvalues.csv", "histogram.csv",
                                   "report.html", "summary.json"));
  EXPECT_THAT(Attributes(out("density.csv")).names,
              ElementsAre("radius", "density", "lower", "upper", "cumulative", "volume_density"));
  EXPECT_THAT(Attributes(out("eigenvalues.csv")).names, ElementsAre("index", "value"));
  const std::vector<double> radii = density("radius");
  EXPECT_DOUBLE_EQ(radii.front(), 0.2);
  EXPECT_DOUBLE_EQ(radii.back(), 4);
  EXPECT_NEAR(trapezoid_sum(radii, density()), 1, 1e-3);
  EXPECT_NEAR(trapezoid_sum(radii, density("volume_density")), 1, 1e-3);
  EXPECT_THAT(density("upper"), Pointwise(Ge(), density("lower")));

  // 500 exp(-0.02) is 490.1.
  const JsonFile json = summary();
  EXPECT_EQ(json.text("/method"), "weighted");
  EXPECT_EQ(json.number("/n"), 30);
  EXPECT_EQ(json.number("/sections"), 490);
  EXPECT_THAT(warnings(), Contains(HasSubstr("10 of 500 sections as undetectable")));
  for (const std::string key : {"/mean", "/median", "/number_per_volume"}) {
    EXPECT_LT(json.number(key + "_lower"), json.number(key)) << key;
    EXPECT_GT(json.number(key + "_upper"), json.number(key)) << key;
  }
  const std::vector<double> refolded = Attributes(out("histogram.csv")).numbers("refolded");
  EXPECT_NEAR(std::reduce(refolded.begin(), refolded.end()), 490, 10);
  const std::string page = read_file(out("report.html"));
  for (const char* part : {"95% pointwise band", "Refolded estimate", " curve</h3>", "nλ = "})
    EXPECT_THAT(page, HasSubstr(part));
}

TEST_F(Unfold, GivesOneResultForEveryMeasure) {
  const Words options{"--smallest", "0.2", "--largest", "4", "--bootstrap", "0"};
  ASSERT_TRUE(succeeded(unfold_radii(rayleigh_sections(), options)));
  const std::vector<double> expected = density();
  for (const std::string measure : {"diameter", "area"}) {
    ASSERT_TRUE(
        succeeded(unfold(rayleigh_sections(), Words{"--column", measure, "--measure", measure} + options)));
    EXPECT_THAT(density(), Pointwise(DoubleNear(1e-6), expected)) << measure;
  }
  ASSERT_TRUE(succeeded(
      unfold(read_file(out("histogram.csv")), {"--column", "lower", "--upper", "upper", "--counts",
                                               "observed", "--measure", "radius", "--bootstrap", "0"})));
  EXPECT_THAT(density(), Pointwise(DoubleNear(1e-6), expected));
}

TEST_F(Unfold, LeavesOutZerosAndMissingSizesWithAWarning) {
  ASSERT_TRUE(succeeded(unfold_radii(rayleigh_sections(), {"--bootstrap", "0"})));
  const std::vector<double> clean = density();
  ASSERT_TRUE(succeeded(unfold_radii(rayleigh_sections() + "0,0,0\nNA,1,1\n", {"--bootstrap", "0"})));
  EXPECT_EQ(density(), clean);
  EXPECT_EQ(summary().number("/rows_dropped"), 2);
  EXPECT_THAT(warnings(), Contains(::testing::ContainsRegex("size of zero.*line 502")));
  EXPECT_THAT(warnings(), Contains(::testing::ContainsRegex("no value.*line 503")));
}

TEST_F(Unfold, BandsFollowTheSeedAndTheLevelAndNotTheThreads) {
  const auto upper = [&](const Words& more) {
    EXPECT_TRUE(succeeded(
        unfold_radii(rayleigh_sections(), Words{"--method", "spline", "--bootstrap", "50"} + more)));
    return density("upper");
  };
  const std::vector<double> first = upper({"--threads", "1"});
  EXPECT_THAT(upper({"--threads", "2"}), Pointwise(DoubleNear(1e-8), first));
  EXPECT_THAT(upper({"--seed", "2"}), Not(Pointwise(DoubleNear(1e-8), first)));
  EXPECT_THAT(first, Pointwise(::testing::Gt(), upper({"--level", "0.5"})));
}

TEST_F(Unfold, SmoothsTowardsAPriorShape) {
  // Rayleigh's density is no straight line, and is close to this bell.
  const auto peak = [&](const Words& more) {
    EXPECT_TRUE(
        succeeded(unfold_bins(rayleigh_histogram(), Words{"--method", "spline", "--bootstrap", "0"} + more)));
    const std::vector<double> values = density();
    return density("radius")[std::ranges::max_element(values) - values.begin()];
  };
  EXPECT_DOUBLE_EQ(peak({"--edf", "2.01"}), 0.2);
  EXPECT_NEAR(summary().number("/fits/0/edf"), 2.01, 1e-4);
  EXPECT_NEAR(peak({"--edf", "3.01", "--prior", "normal:1.1,0.7"}), 1.1, 0.05);
}

TEST_F(Unfold, FitsAHistogramToItsBounds) {
  const std::string table = rayleigh_histogram() + "10,12,0\n12,14,0\n";
  ASSERT_TRUE(succeeded(unfold_bins(table, {"--smallest", "0.5", "--largest", "5.5", "--bootstrap", "0"})));
  EXPECT_DOUBLE_EQ(density("radius").front(), 0.6);
  EXPECT_DOUBLE_EQ(density("radius").back(), 5.5);
  EXPECT_NEAR(summary().number("/undetectable"), 1e5 * (rayleigh_above(0.2) - rayleigh_above(0.6)), 1e-6);
  EXPECT_THAT(warnings(), Contains(HasSubstr("no bin starts at --smallest 0.5")));
}

TEST_F(Unfold, GivesADensityForTiedAndNearlyEqualSizes) {
  std::string tied = "radius\n";
  std::string alike = tied;
  for (int i = 0; i < 200; ++i) {
    tied += fmt::format("{}\n", 1 + i % 4);
    alike += fmt::format("{}\n", 5 + 1e-6 * (i % 3));
  }
  for (const std::string method : {"weighted", "spline", "emds", "saltykov"}) {
    for (const std::string& table : {tied, alike}) {
      ASSERT_TRUE(succeeded(unfold_radii(table, {"--method", method, "--bootstrap", "0"}))) << method;
      const std::vector<double> values = density();
      EXPECT_THAT(values, Each(::testing::Truly([](double value) { return std::isfinite(value); })))
          << method;
      if (std::ranges::min(values) >= 0) continue;
      EXPECT_EQ(method, "spline");
      EXPECT_THAT(warnings(), Contains(HasSubstr("negative")));
    }
  }
}

TEST_F(Unfold, RefusesImpossibleSizesAndBins) {
  EXPECT_TRUE(refused(unfold_radii("radius\n1\n-2\n"), {"sections.csv", "line 3", "negative"}));
  EXPECT_TRUE(refused(unfold_radii("radius\n1\n7\n", {"--largest", "5"}), {"line 3", "raise --largest"}));
  EXPECT_TRUE(refused(unfold_radii("radius\n0\n0\n"), {"sections.csv", "missing or zero"}));
  EXPECT_TRUE(refused(unfold_bins("from,to,count\n1,2,5\n3,4,5\n"), {"line 3", "line 2", "gap"}));
  EXPECT_TRUE(refused(unfold_bins("from,to,count\n1,2,5\n2,3,NA\n3,4,5\n"), {"line 4", "gap"}));
  EXPECT_TRUE(refused(unfold_bins("from,to,count\n1,3,5\n2,4,5\n"), {"line 3", "overlap"}));
  EXPECT_TRUE(refused(unfold_bins("from,to,count\n2,1,5\n"), {"line 2", "not above"}));
  EXPECT_TRUE(refused(unfold_bins("from,to,count\n1,2,-5\n"), {"line 2", "count -5 is negative"}));
  EXPECT_TRUE(refused(unfold_bins("from,to,count\n1,2,0\n2,3,0\n"), {"no section is counted"}));
  EXPECT_TRUE(refused(unfold_bins(rayleigh_histogram(), {"--largest", "3"}), {"raise --largest"}));
  EXPECT_FALSE(std::filesystem::exists(out("summary.json")));
}

TEST_F(Unfold, RefusesOptionsThatConflict) {
  const std::vector<std::pair<Words, std::string>> cases{
      {{"--upper", "area"}, "--upper needs --counts"},
      {{"--counts", "area", "--upper", "diameter", "--bins", "9"}, "keeps its own bins"},
      {{"--length", "3"}, "--length is for chords"},
      {{"--smallest", "4", "--largest", "4"}, "less than --largest"},
      {{"--method", "saltykov", "--edf", "4"}, "--edf cannot go with --method saltykov"},
      {{"--method", "emds", "--lambda", "1"}, "--edf sets its smoothing"},
      {{"--lambda", "cp"}, "auto, gcv, gml, or a number"},
      {{"--prior", "exponential"}, "exponential:SCALE"},
      {{"--prior", "normal:1,-1"}, "normal:MEAN,SD"},
      {{"--level", "95"}, "such as 0.95"}};
  for (const auto& [options, phrase] : cases)
    EXPECT_TRUE(refused(unfold_radii(rayleigh_sections(), options), {phrase}));
}

TEST_F(Unfold, RunsOnGeneratedSectionsWithOnlyTheColumnAndTheMeasure) {
  // As ImageJ writes them: tabs, an unnamed column of row numbers, and areas in whole pixels.
  std::string table = " \tArea\n";
  int row = 0;
  for (const double share : uniform_numbers(1, 700))
    table += fmt::format("{}\t{}\n", ++row, std::ceil(-200 * std::log(1 - share)));
  expect_a_density_by_default(folder.write("Results.txt", table), "Area", "area", 700);
}

TEST_F(Unfold, RunsOnRealSectionsWithOnlyTheColumnAndTheMeasure) {
  LAMINA_SKIP_WITHOUT("bronze_sections.csv");
  expect_a_density_by_default(real_data("bronze_sections.csv"), "radius_mm", "radius", 678);
  LAMINA_SKIP_WITHOUT("grain_sections_imagej.txt");
  expect_a_density_by_default(real_data("grain_sections_imagej.txt"), "Area", "area", 2661);
}

}  // namespace
}  // namespace lamina::testing
