#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <numbers>
#include <stdexcept>

#include "tests/cli/results.hpp"
#include "tests/support/numbers.hpp"

// Spheres with Rayleigh radii give Rayleigh section radii and half chords, of the same scale.
namespace lamina::testing {
namespace {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;

const double mean_per_scale = std::sqrt(std::numbers::pi / 2);
const double median_per_scale = std::sqrt(2 * std::numbers::ln2);

/// The areas of 1,000 random sections, rounded to `step`.
std::string random_areas(double scale, double step) {
  std::string text = "size\n";
  for (const double share : uniform_numbers(5, 1000)) {
    const double area = -2 * std::numbers::pi * scale * scale * std::log(1 - share);
    text += fmt::format("{:.9g}\n", step * std::round(area / step));
  }
  return text;
}

/// 1,000 sections of scale 4, in bins of width 1.
std::string binned_radii(int bins = 16) {
  std::string text = "from,to,count,per_100,part,percent\n";
  for (int i = 0; i < bins; ++i) {
    const double count = std::round(1000 * (std::exp(-i * i / 32.0) - std::exp(-(i + 1) * (i + 1) / 32.0)));
    text +=
        fmt::format("{},{},{},{},{},{}\n", i, i + 1, count, count / 10, count / 1000, std::round(count / 10));
  }
  return text;
}

class SectionFaults : public CommandTest {
 protected:
  [[nodiscard]] Outcome unfold(const std::string& table, const Words& more) const {
    folder.write("sections.csv", table);
    return lamina(Words{"unfold", "sections.csv", "-o", "out", "--overwrite"} + more);
  }
  void unfold_areas(const std::string& table, const Words& more = {}) const {
    ASSERT_TRUE(
        succeeded(unfold(table, Words{"--column", "size", "--measure", "area", "--bootstrap", "0"} + more)));
  }
  [[nodiscard]] Outcome unfold_bins(const std::string& table, const Words& more) const {
    return unfold(table, Words{"--column", "from", "--measure", "radius"} + more);
  }
  [[nodiscard]] Words warnings() const { return summary().texts("/warnings"); }
  [[nodiscard]] double found(const std::string& field) const { return summary().number("/" + field); }
};

TEST_F(SectionFaults, GiantsAreNamedAndLeftOutUnlessTheRangeHoldsThem) {
  const std::string clean = random_areas(8, 0.001);
  unfold_areas(clean);
  EXPECT_THAT(warnings(), IsEmpty());
  const double mean = found("mean");
  EXPECT_NEAR(mean / 8, mean_per_scale, 0.1);
  unfold_areas(clean + "785398\n9e7\n");
  EXPECT_EQ(found("mean"), mean);
  EXPECT_EQ(found("rows_dropped"), 2);
  EXPECT_THAT(warnings(),
              ElementsAre(AllOf(HasSubstr("left out 2 rows"), HasSubstr("line 1002, line 1003"))));
  unfold_areas(clean + "785398\n", {"--largest", "600"});
  EXPECT_EQ(found("sections"), 1001);
  EXPECT_THAT(warnings(), Contains(AllOf(HasSubstr("kept 1 row"), HasSubstr("line 1002"))));
}

TEST_F(SectionFaults, ManyGiantsAreLeftOutAndATrailOfThemIsNamed) {
  std::string table = random_areas(8, 0.001);
  unfold_areas(table + "1e4\n5e4\n1e6\n2e5\n");
  EXPECT_THAT(warnings(), Contains(AllOf(HasSubstr("too small a part"), HasSubstr("line 1004"))));
  EXPECT_THAT(warnings(), Not(Contains(HasSubstr("heap at"))));
  for (int i = 0; i < 30; ++i) table += fmt::format("{}e4\n", 100 + i);
  unfold_areas(table);
  EXPECT_THAT(warnings(), ElementsAre(HasSubstr("left out 30 rows")));
  EXPECT_NEAR(found("mean") / 8, mean_per_scale, 0.1);
}

TEST_F(SectionFaults, ATruePeakOfSmallSpheresIsNoHeapOfSpecks) {
  std::string table = "size\n";
  int count = 0;
  for (const double height : uniform_numbers(7, 1000))
    table += fmt::format("{}\n", std::numbers::pi * (++count % 2 == 0 ? 9 : 400) * (1 - height * height));
  unfold_areas(table);
  EXPECT_THAT(warnings(), Not(Contains(HasSubstr("heap at"))));
}

TEST_F(SectionFaults, AGiantInAHistogramIsLeftOutWithItsEmptyBins) {
  ASSERT_TRUE(succeeded(
      unfold_bins(binned_radii(200) + "200,201,1,0,0,0\n", {"--counts", "count", "--bootstrap", "0"})));
  EXPECT_NEAR(found("mean") / 4, mean_per_scale, 0.04);
  EXPECT_THAT(warnings(), Contains(HasSubstr("line 202")));
}

TEST_F(SectionFaults, SpecksAreNamedWithALimitThatRemovesThem) {
  std::string table = random_areas(8, 1);
  unfold_areas(table);
  EXPECT_THAT(warnings(), Not(Contains(HasSubstr("heap at"))));
  for (int i = 0; i < 100; ++i) table += i % 4 == 0 ? "2\n" : "1\n";
  for (const std::string method : {"weighted", "saltykov"}) {
    unfold_areas(table, {"--method", method});
    EXPECT_THAT(warnings(),
                Contains(AllOf(HasSubstr("heap at the smallest sizes"), HasSubstr("--smallest 0.8"))));
  }
  unfold_areas(table, {"--smallest", "0"});
  EXPECT_THAT(warnings(), Contains(HasSubstr("heap at")));
  unfold_areas(table, {"--smallest", "0.85"});
  EXPECT_THAT(warnings(), Not(Contains(HasSubstr("heap at"))));
  EXPECT_NEAR(found("median") / 8, median_per_scale, 0.1);
}

TEST_F(SectionFaults, RoundedAreasAreBinnedBetweenTheirSteps) {
  constexpr double scale = 0.02;
  unfold_areas(random_areas(scale, 0.001));
  // Areas from half a step upwards are seen.
  const double limit = std::sqrt(0.0005 / std::numbers::pi);
  EXPECT_NEAR(found("smallest"), limit, 1e-9);
  EXPECT_NEAR(found("median") / std::hypot(limit, scale * median_per_scale), 1, 0.06);
  EXPECT_THAT(warnings(), Contains(HasSubstr("step of 0.001, which is too coarse for these sizes")));
  unfold_areas(random_areas(scale, 0.0002), {"--bins", "300"});
  EXPECT_THAT(warnings(), Contains(HasSubstr("step of 0.0002, which is too coarse for these bins")));
}

TEST_F(SectionFaults, SharesGiveTheEstimateOfCountsAndNoBands) {
  for (const std::string column : {"per_100", "part", "percent"}) {
    SCOPED_TRACE(column);
    const Outcome outcome = unfold_bins(binned_radii(), {"--upper", "to", "--counts", column, "--area", "2"});
    ASSERT_TRUE(succeeded(outcome));
    EXPECT_THAT(outcome.out, AllOf(HasSubstr("shares of sections"), Not(HasSubstr("per unit volume"))));
    EXPECT_THAT(warnings(), Contains(HasSubstr("holds shares")));
    EXPECT_NEAR(found("mean") / 4, mean_per_scale, 0.06);
    EXPECT_THROW((void)found("mean_lower"), std::out_of_range);
  }
}

TEST_F(SectionFaults, EqualBinsNeedNoUpperEdges) {
  const Words counts{"--counts", "count", "--bootstrap", "0"};
  ASSERT_TRUE(succeeded(unfold_bins(binned_radii(), counts + Words{"--upper", "to"})));
  const std::string expected = read_file(out("density.csv"));
  ASSERT_TRUE(succeeded(unfold_bins(binned_radii(), counts)));
  EXPECT_EQ(read_file(out("density.csv")), expected);
  ASSERT_TRUE(succeeded(unfold_bins("from,count\n1.33,9\n0,4\n0.33,12\n0.67,20\n1,17\n", counts)));
  EXPECT_NEAR(found("largest"), 5.0 / 3, 0.01);
  ASSERT_TRUE(succeeded(
      unfold("Mid" + binned_radii(), counts + Words{"--column", "Midfrom", "--measure", "radius"})));
  EXPECT_THAT(warnings(), Contains(HasSubstr("taken as the bins' lower edges")));
  EXPECT_TRUE(
      refused(unfold_bins("from,count\n0,4\n1,9\n3,5\n", counts), {"line 4", "one width", "--upper"}));
  EXPECT_TRUE(refused(unfold_bins("from,count\n0,4\n1,NA\n2,5\n", counts), {"line 4", "gap"}));
  EXPECT_TRUE(refused(unfold_bins("from,count\n0,4\n", counts), {"--upper"}));
}

TEST_F(SectionFaults, IntervalsLieWithinTheRange) {
  for (const std::string method : {"spline", "emds"}) {
    ASSERT_TRUE(succeeded(unfold_bins("from,count\n0,0\n1,6\n2,28\n3,154\n4,0\n5,26\n",
                                      {"--counts", "count", "--method", method})));
    for (const std::string field : {"mean", "median"}) {
      EXPECT_GE(found(field + "_lower"), 0);
      EXPECT_LE(found(field + "_upper"), 6);
    }
    EXPECT_LE(found("deviation_upper"), 3);
  }
}

TEST_F(SectionFaults, EmdsFindsCleanChordsCleanAndHasTheOperatorsSpectrum) {
  std::string table = "chord\n";
  for (const double share : uniform_numbers(2, 1000))
    table += fmt::format("{}\n", 0.5 * std::sqrt(-2 * std::log(1 - share * (1 - std::exp(-8.0)))));
  ASSERT_TRUE(succeeded(unfold(
      table, {"--column", "chord", "--measure", "chord", "--method", "emds", "--bins", "100", "--basis", "60",
              "--edf", "60", "--smallest", "0", "--largest", "1", "--bootstrap", "0"})));
  EXPECT_EQ(found("dispersion"), 1);
  // The reciprocal zeros of Bessel's function of order -1/4.
  const std::vector<double> values = Attributes(out("eigenvalues.csv")).numbers("value");
  EXPECT_NEAR(std::sqrt(values.at(0)), 0.49843003, 1e-3);
  EXPECT_NEAR(std::sqrt(values.at(1)), 0.19519574, 1e-3);
}

}  // namespace
}  // namespace lamina::testing
