#include <gtest/gtest.h>

#include <boost/math/quadrature/tanh_sinh.hpp>
#include <cmath>
#include <numeric>

#include "lamina/core/error.hpp"
#include "lamina/stereology/detail/representers.hpp"
#include "lamina/stereology/detail/section_operator.hpp"
#include "lamina/stereology/unfold.hpp"
#include "tests/support/numbers.hpp"

namespace lamina {
namespace {

/// The integral of sections_above() times a function that is smooth between the breaks.
double folded_by_quadrature(Probe probe, double x, const std::function<double(double)>& function,
                            const std::vector<double>& breaks) {
  static boost::math::quadrature::tanh_sinh<double> rule;
  double sum = 0;
  for (std::size_t i = 1; i < breaks.size(); ++i) {
    const double low = std::max(x, breaks[i - 1]);
    const double width = breaks[i] - low;
    const auto integrand = [&](double t) {
      const double r = low + width * (1 + t) / 2;
      return sections_above(probe, x, r) * function(r) * width / 2;
    };
    if (width > 0) sum += rule.integrate(integrand, 1e-13);
  }
  return sum;
}

std::vector<double> binned_by_quadrature(Probe probe, const std::vector<double>& edges,
                                         const std::function<double(double)>& function,
                                         const std::vector<double>& breaks) {
  std::vector<double> counts;
  for (std::size_t i = 1; i < edges.size(); ++i) {
    counts.push_back(folded_by_quadrature(probe, edges[i - 1], function, breaks) -
                     folded_by_quadrature(probe, edges[i], function, breaks));
  }
  return counts;
}

std::vector<double> mouse_edges() {
  std::vector<double> edges(81);
  for (int i = 0; i <= 80; ++i) edges[i] = 38.46 * std::pow(690 / 38.46, i / 80.0);
  return edges;
}

TEST(SectionOperator, MomentsMatchQuadrature) {
  for (const Probe probe : {Probe::plane, Probe::line}) {
    for (const double x : {0.0, 1e-3, 38.46, 680.0}) {
      for (int k = 0; k < 6; ++k) {
        const double expected =
            folded_by_quadrature(probe, x, [&](double r) { return std::pow(r, k); }, {0, 690});
        EXPECT_NEAR(static_cast<double>(section_moments(probe, x, 690)[k]) / expected, 1, 1e-10);
      }
    }
  }
}

TEST(SectionOperator, MatrixMatchesQuadrature) {
  const std::vector<double> edges{0, 1e-6, 0.013, 0.25, 0.2500001, 0.6, 0.97, 1};
  for (const Probe probe : {Probe::plane, Probe::line}) {
    for (const int order : {1, 4, 8}) {
      const BSplineBasis basis = BSplineBasis::uniform(0, 1, order + 7, order);
      const std::vector<double> matrix = section_matrix(probe, edges, basis);
      for (Index j = 0; j < basis.size(); j += 2) {
        std::vector<double> unit(basis.size());
        unit[j] = 1;
        const std::vector<double> expected = binned_by_quadrature(
            probe, edges, [&](double r) { return basis.evaluate(unit, r); }, basis.breaks());
        EXPECT_LT(testing::relative_difference(std::span(matrix).subspan(j * 7, 7), expected), 1e-10);
      }
    }
  }
}

TEST(Representers, MatchQuadrature) {
  const std::vector<double> edges{38.46, 40, 100, 333, 600};
  for (const Probe probe : {Probe::plane, Probe::line}) {
    for (const int order : {2, 3}) {
      for (const double radius : {46.0, 100.0, 400.0, 690.0}) {
        const auto kernel = [&](double r) {
          const double a = (std::min(r, radius) - 38.46) / (690 - 38.46);
          const double b = (std::max(r, radius) - 38.46) / (690 - 38.46);
          return order == 2 ? a * a * (3 * b - a) / 6 : a * a * a * (10 * b * b - 5 * a * b + a * a) / 120;
        };
        const std::vector<long double> found = representers_at(probe, edges, 690, order, radius);
        EXPECT_LT(
            testing::relative_difference(std::vector<double>(found.begin(), found.end()),
                                         binned_by_quadrature(probe, edges, kernel, {38.46, radius, 690})),
            1e-10);
      }
    }
  }
}

TEST(Representers, GiveThePublishedEigensequence) {
  const UnfoldPlan plan(Context(), mouse_edges(), {.method = UnfoldMethod::spline});
  const std::vector<double> values = plan.fit(testing::uniform_numbers(1, 80)).eigenvalues;
  ASSERT_EQ(values.size(), 78);
  EXPECT_NEAR(values[1] / values[0], 0.1150, 5e-5);
  EXPECT_NEAR(values[2] / values[0], 0.02556, 5e-6);
  EXPECT_NEAR(values[5] / values[0], 1.411e-3, 5e-7);
  EXPECT_NEAR(values[9] / values[0], 1.352e-4, 5e-8);
  EXPECT_NEAR(values[39] / values[0], 2.1e-8, 5e-10);
}

TEST(Representers, AgreeWithAFineBasisOfBSplines) {
  const std::vector<double> edges = mouse_edges();
  const std::vector<double> counts = binned_by_quadrature(
      Probe::plane, edges, [](double r) { return std::exp(-std::pow((r - 250) / 100, 2)); }, {0, 690});
  for (const int order : {2, 3}) {
    const auto fit = [&](Index basis) {
      return UnfoldPlan(Context(), edges, {.method = UnfoldMethod::spline, .order = order, .basis = basis})
          .fit(counts, {.edf = 8});
    };
    const SizeDistribution matched = fit(0);
    const SizeDistribution hybrid = fit(150);
    EXPECT_LT(testing::relative_difference(matched.density, hybrid.density), 1e-3);
    EXPECT_NEAR(matched.summary.lambda / hybrid.summary.lambda, 1, 1e-2);
  }
}

TEST(Representers, LeaveAPriorShapeUnpenalised) {
  const std::vector<double> edges = mouse_edges();
  const auto shape = [](double r) { return std::exp(-r / 100); };
  const UnfoldPlan plan(Context(), edges, {.method = UnfoldMethod::spline, .prior_shape = shape});
  const SizeDistribution found =
      plan.fit(binned_by_quadrature(Probe::plane, edges, shape, {0, 690}), {.edf = 3.01});
  const double number = 100 * (shape(38.46) - shape(690));
  EXPECT_NEAR(found.number_times_extent / number, 1, 1e-5);
  EXPECT_NEAR(found.density.front() * number / shape(38.46), 1, 1e-4);
  EXPECT_NEAR(found.quantile(0.5), -100 * std::log((shape(38.46) + shape(690)) / 2), 0.02);
  EXPECT_NEAR(found.mean, 100 + 100 * (38.46 * shape(38.46) - 690 * shape(690)) / number, 0.02);
}

TEST(SectionBins, AreSpacedAsEachMethodWants) {
  const std::vector<double> radii = testing::uniform_numbers(1, 500, 0.01, 1);
  const SectionHistogram logarithmic =
      bin_sections(radii, {.method = UnfoldMethod::spline, .smallest = 0.125, .largest = 2.0, .bins = 4});
  EXPECT_LT(testing::largest_difference(logarithmic.edges, std::vector{0.125, 0.25, 0.5, 1.0, 2.0}), 1e-15);
  EXPECT_EQ(std::reduce(logarithmic.counts.begin(), logarithmic.counts.end()),
            std::ranges::count_if(radii, [](double radius) { return radius >= 0.125; }));
  const std::vector<double> even = bin_sections(radii, {Probe::line, UnfoldMethod::emds, 0.0, 1.0, 10}).edges;
  for (int i = 0; i <= 10; ++i) EXPECT_NEAR(even[i] * even[i] * (3 - 2 * even[i]), i / 10.0, 1e-12);
}

TEST(SectionBins, FallBetweenTheStepsOfQuantisedRadii) {
  std::vector<double> radii = testing::uniform_numbers(1, 500, 1, 25);
  for (double& radius : radii) radius = std::round(radius);
  for (const double edge : bin_sections(radii, {.method = UnfoldMethod::spline, .largest = 25.5}).edges)
    EXPECT_EQ(edge - std::floor(edge), 0.5);
}

TEST(SectionBins, RefuseImpossibleRadii) {
  EXPECT_THROW((void)bin_sections(std::vector<double>{1, 2, 3, 4, 5, -1}), InputError);
  EXPECT_THROW((void)bin_sections(std::vector<double>{1, 2, 3, 4, 5, 6}, {.largest = 5.0}), InputError);
  EXPECT_THROW((void)bin_sections(std::vector<double>{1, 2, 3, 4, 5, 6}, {.smallest = 4.0}), InputError);
}

}  // namespace
}  // namespace lamina
