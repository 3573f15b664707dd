#include "lamina/report/fit_report.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "lamina/core/error.hpp"
#include "lamina/report/draw/site_map.hpp"
#include "lamina/report/fit_figures.hpp"
#include "lamina/surface/surface_plan.hpp"

namespace lamina::report {
namespace {

using ::testing::AllOf;
using ::testing::HasSubstr;
using ::testing::Not;

std::vector<double> uniform_numbers(std::size_t count) {
  std::mt19937 random(3);
  std::uniform_real_distribution<double> uniform(0, 1);
  std::vector<double> numbers(count);
  for (double& number : numbers) number = uniform(random);
  return numbers;
}

/// Sixty points on a wave, of which the eighth is an outlier.
std::string page_of_points(int dimension, bool standard_errors) {
  const Context context;
  const std::vector<double> sites = uniform_numbers(std::size_t{60} * dimension);
  std::vector<double> values(60);
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = std::sin(3 * sites[i * dimension]);
  values[7] += 2;
  std::vector<std::string> names{"a<b", "y", "z", "t"};
  names.resize(dimension);
  FitReport report(
      context, {.title = "wave", .coordinates = names, .sites = sites, .standard_errors = standard_errors});
  const SurfaceFit fit = SurfacePlan(context, point_values(sites, dimension)).fit(values, {.edf = 18});
  EXPECT_THROW(report.add_fit("short", std::span(values).first(5), fit), InputError);
  report.add_fit("height", values, fit);
  return report.html({.command = "lamina fit wave.csv"});
}

TEST(FitReport, ACurveHasABandOnlyWithStandardErrors) {
  EXPECT_THAT(page_of_points(1, true),
              AllOf(HasSubstr("95% band"), HasSubstr("a&lt;b"), Not(HasSubstr("a<b"))));
  EXPECT_THAT(page_of_points(1, false),
              AllOf(Not(HasSubstr("95% band")), HasSubstr("<tbody><tr><td>row 8<")));
}

TEST(FitReport, ThePlaneGetsMapsAndMoreDimensionsGetSlices) {
  EXPECT_THAT(page_of_points(2, true), AllOf(HasSubstr("Fitted surface"), HasSubstr("Contours are at"),
                                             HasSubstr("Standard error of height")));
  EXPECT_THAT(page_of_points(4, false),
              AllOf(HasSubstr("Along y"), HasSubstr("Along t"), Not(HasSubstr("nan"))));
}

TEST(SiteMap, ShowsTheSurfaceAmongTheSitesAndNotInAnEmptyCorner) {
  std::vector<double> sites = uniform_numbers(4000);
  for (std::size_t i = 0; i < sites.size(); i += 2) sites[i + 1] *= 1000 * (1 - sites[i]);
  const SiteMap map(Context(), sites, std::nullopt);
  const Raster raster = map.sample(5, [](const Functionals& centres) {
    std::vector<double> heights(centres.size());
    for (Index i = 0; i < centres.size(); ++i) heights[i] = centres.node(i)[1];
    return heights;
  });
  const Point first = map.places().front();
  EXPECT_TRUE(map.is_stretched());
  EXPECT_NEAR(raster.values[cell_of(raster.grid, first.x, first.y)], sites[1], 2);
  EXPECT_TRUE(std::isnan(raster.at(raster.grid.columns * 3 / 4, raster.grid.rows / 4)));
}

TEST(SiteMap, AMillionDotsTakeLittleRoom) {
  const std::vector<double> sites = uniform_numbers(2'000'000);
  const SiteMap map(Context(), sites, 1.0);
  const auto values = std::span(sites).first(1'000'000);
  EXPECT_LT(map.frame().dots(map.places(), values, ColourScale::sequential(values.first(99)), "").size(),
            1'000'000);
}

TEST(CriterionPanel, NamesWhatWasScoredAndShowsNegativeRisks) {
  SmoothingSummary summary{.criterion = Criterion::cp,
                           .lambda = 0.1,
                           .score = -2,
                           .curve = {{0.01, 30, 9}, {0.1, -2, 5}, {1, 400, 3}}};
  EXPECT_THAT(criterion_panel(summary), AllOf(HasSubstr("Unbiased risk"), HasSubstr("<circle")));
  summary.criterion = Criterion::edf;
  EXPECT_THAT(criterion_panel(summary), HasSubstr("GCV score"));
  summary.criterion = Criterion::loo;
  EXPECT_THAT(criterion_panel(summary), HasSubstr("Leave-one-out score"));
}

}  // namespace
}  // namespace lamina::report
