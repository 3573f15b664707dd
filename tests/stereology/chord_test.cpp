#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <boost/math/quadrature/gauss.hpp>
#include <cmath>
#include <numbers>
#include <numeric>

#include "lamina/core/error.hpp"
#include "lamina/stereology/chord_spectrum.hpp"
#include "lamina/stereology/detail/estimator.hpp"
#include "lamina/stereology/emds_sieve.hpp"
#include "lamina/stereology/simulate.hpp"
#include "tests/support/numbers.hpp"

namespace lamina {
namespace {

constexpr std::array chord_singular_values{0.49843003, 0.19519574, 0.12109541, 0.08774649, 0.06879330};

double gauss_integral(const std::function<double(double)>& function, double from, double to) {
  return boost::math::quadrature::gauss<double, 30>::integrate(function, from, to);
}

std::vector<double> even_edges(double low, double high, Index bins) {
  return BSplineBasis::uniform(low, high, bins, 1).breaks();
}

/// The integrated squared error of the density, over the integral of the truth's square.
double intensity_error(const SphereIntensity& found, const SpherePopulation& truth, double extent) {
  return truth.mean_of([&](double r) {
    return std::pow(found.basis.evaluate(found.coefficients, r) / extent - truth.density(r), 2) /
           truth.density(r);
  }) / truth.mean_of([&](double r) { return truth.density(r); });
}

TEST(ChordSpectrum, HasTheReciprocalZerosOfBesselsFunction) {
  for (int i = 0; i < 5; ++i)
    EXPECT_NEAR(ChordSingularTerm(i + 1).value(), chord_singular_values.at(i), 5e-9);
  EXPECT_THROW(ChordSingularTerm(0), InputError);
}

TEST(ChordSpectrum, IsOrthonormalAndFoldsRightIntoLeft) {
  for (int i = 1; i <= 4; ++i) {
    const ChordSingularTerm a(i);
    for (int j = 1; j <= i; ++j) {
      const ChordSingularTerm b(j);
      EXPECT_NEAR(gauss_integral([&](double x) { return a.right(x) * b.right(x); }, 0, 1), i == j ? 1 : 0,
                  1e-10);
      EXPECT_NEAR(gauss_integral([&](double x) { return a.left(x) * b.left(x); }, 0, 1), i == j ? 1 : 0,
                  1e-10);
    }
    for (const double y : {0.0, 0.1, 0.5, 0.9, 1.0})
      EXPECT_NEAR(2 * y * gauss_integral([&](double x) { return a.right(x); }, y, 1), a.value() * a.left(y),
                  1e-10);
  }
}

TEST(SieveOperator, ApproachesTheSingularValuesFromBelow) {
  std::vector<double> before(5);
  for (const Index pieces : {5, 10, 20, 40}) {
    const SieveOperator sieve(Probe::line, even_edges(0, 1, 4 * pieces),
                              BSplineBasis::uniform(0, 1, pieces + 3));
    for (std::size_t i = 0; i < 5; ++i) {
      const double value = sieve.singular_values()[i] / std::numbers::pi;
      EXPECT_GT(value, before[i]);
      EXPECT_LT(value, chord_singular_values.at(i));
      before[i] = value;
    }
  }
  EXPECT_LT(testing::relative_difference(before, chord_singular_values), 2e-4);
}

TEST(SieveOperator, ApproachesTheSingularFunctions) {
  const BSplineBasis basis = BSplineBasis::uniform(0, 1, 20);
  const SieveOperator sieve(Probe::line, even_edges(0, 1, 200), basis);
  const auto second = std::span(sieve.right_functions()).subspan(20, 20);
  for (const double x : {0.2, 0.5, 0.9})
    EXPECT_NEAR(std::abs(basis.evaluate(second, x)), std::abs(ChordSingularTerm(2).right(x)), 1e-3);
}

TEST(SieveOperator, RaisesOnlyTheSmallSingularValues) {
  const std::vector<double> edges{0, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1};
  const SieveOperator sieve(Probe::line, edges, BSplineBasis::uniform(0, 1, 7));
  EXPECT_EQ(sieve.regularised(0), sieve.matrix());
  const double least = 0.3;
  ASSERT_GT(sieve.singular_values()[2], least);
  ASSERT_LT(sieve.singular_values()[4], least);
  const std::vector<double> raised = sieve.regularised(least);
  for (std::size_t term = 0; term < 7; ++term) {
    double square = 0;
    for (std::size_t i = 0; i < 8; ++i) {
      double count = 0;
      for (std::size_t j = 0; j < 7; ++j) count += raised[i + 8 * j] * sieve.right_functions()[j + 7 * term];
      square += count * count / (edges[i + 1] - edges[i]);
    }
    EXPECT_NEAR(std::sqrt(square), std::max(sieve.singular_values()[term], least), 1e-12);
  }
}

TEST(Emds, RecoversTheTruthAndGainsFromMoreSections) {
  for (const auto& [probe, name] :
       {std::pair(Probe::line, "rayleigh"), std::pair(Probe::plane, "two-normal")}) {
    const SpherePopulation truth = SpherePopulation::named(name);
    const std::vector<double> edges = even_edges(truth.smallest(), truth.largest(), 40);
    const auto emds = make_emds_estimator(edges, {.probe = probe});
    const auto error = [&, kind = probe](Index count) {
      RandomStream stream(1);
      const SimulatedSections sections = simulate_sections(truth, kind, count, stream);
      const SphereIntensity found = emds->estimate(count_sections(sections.radii, edges), {});
      EXPECT_GE(std::ranges::min(found.coefficients), 0);
      EXPECT_NEAR(std::reduce(found.refolded.begin(), found.refolded.end()), static_cast<double>(count),
                  1e-6);
      EXPECT_TRUE(found.summary.warnings.empty());
      return intensity_error(found, truth, sections.extent);
    };
    const double from_many = error(200'000);
    EXPECT_LT(from_many, 0.01) << name;
    EXPECT_LT(from_many, error(500)) << name;
  }
}

TEST(Emds, KeepsALevelDensityExactlyAtEveryOrder) {
  const std::vector<double> edges = even_edges(0, 1, 13);
  const auto below = [](double y) { return 1000 * std::numbers::pi * y * y * (3 - 2 * y) / 3; };
  std::vector<double> counts(13);
  for (std::size_t i = 0; i < 13; ++i) counts[i] = below(edges[i + 1]) - below(edges[i]);
  for (const int order : {1, 2, 4, 6}) {
    const auto emds = make_emds_estimator(edges, {.probe = Probe::line, .order = order});
    const SphereIntensity found = emds->estimate(counts, {});
    EXPECT_EQ(found.basis.order(), order);
    EXPECT_EQ(found.summary.edf, 13);
    EXPECT_LT(testing::relative_difference(found.coefficients, std::vector(13, 1000.0)), 1e-10);
  }
}

TEST(Emds, TakesTheLeastScoreUnlessTheEdfIsGiven) {
  const std::vector<double> counts{45, 120, 180, 190, 165, 125, 85, 45, 25, 12, 5, 2, 1};
  const auto emds = make_emds_estimator(even_edges(0, 1, 13), {.probe = Probe::line});
  const SphereIntensity chosen = emds->estimate(counts, {});
  EXPECT_EQ(chosen.summary.criterion, Criterion::gcv);
  EXPECT_EQ(chosen.summary.edf, std::ranges::min(chosen.summary.curve, {}, &CurvePoint::score).edf);
  const SphereIntensity fixed = emds->estimate(counts, {.edf = chosen.summary.edf});
  EXPECT_EQ(fixed.summary.criterion, Criterion::edf);
  EXPECT_LT(testing::relative_difference(fixed.coefficients, chosen.coefficients), 1e-4);
  // One singular function leaves only its own shape.
  const SphereIntensity first = emds->estimate(counts, {.edf = 1});
  EXPECT_NEAR(first.basis.evaluate(first.coefficients, 0.5) / first.basis.evaluate(first.coefficients, 0.9),
              ChordSingularTerm(1).right(0.5) / ChordSingularTerm(1).right(0.9), 0.005);
}

TEST(Emds, FitsSectionsThatAllFallInOneBin) {
  const auto emds = make_emds_estimator(even_edges(0, 1, 13), {.probe = Probe::line});
  for (std::size_t bin = 0; bin < 13; ++bin) {
    std::vector<double> counts(13);
    counts[bin] = 50;
    const SphereIntensity found = emds->estimate(counts, {});
    EXPECT_NEAR(std::reduce(found.refolded.begin(), found.refolded.end()), 50, 1e-9);
  }
}

TEST(Emds, RefusesOptionsThatItLacks) {
  const std::vector<double> edges = even_edges(0, 1, 6);
  EXPECT_THROW((void)make_emds_estimator(edges, {.basis = 7}), InputError);
  EXPECT_THROW((void)make_emds_estimator(edges, {.prior_shape = [](double r) { return r; }}), InputError);
  const auto emds = make_emds_estimator(edges, {});
  for (const SmoothingOptions& smoothing : std::vector<SmoothingOptions>{{.criterion = Criterion::gml},
                                                                         {.criterion = Criterion::edf},
                                                                         {.lambda = 1},
                                                                         {.edf = 2.5},
                                                                         {.edf = 7},
                                                                         {.sigma = 1}})
    EXPECT_THROW((void)emds->estimate(std::vector(6, 5.0), smoothing), InputError);
}

TEST(Saltykov, RecoversSpheresWhoseRadiiAreEdges) {
  // Ten spheres of radius 5 and twenty of radius 3: a plane cuts 2 (r^2 - x^2)^(1/2) of each above x.
  const std::vector<double> edges{0, 3, 4, 5};
  const std::vector<double> counts{20 + 120, 20, 60};
  const SphereIntensity found = make_saltykov_estimator(edges, {.largest = 6})->estimate(counts, {});
  EXPECT_LT(testing::largest_difference(found.coefficients, std::vector{20.0 / 3, 0.0, 10.0, 0.0}), 1e-12);
  EXPECT_LT(testing::largest_difference(found.refolded, counts), 1e-12);
  EXPECT_TRUE(found.summary.warnings.empty());
}

TEST(Saltykov, ClipsNegativeClassesWithAWarning) {
  const std::vector<double> edges{0, 3, 4, 5};
  const auto saltykov = make_saltykov_estimator(edges, {});
  const SphereIntensity found = saltykov->estimate(std::vector{140.0, 5.0, 60.0}, {});
  EXPECT_EQ(found.coefficients[1], 0);
  EXPECT_NEAR(found.refolded[1], 20, 1e-12);
  EXPECT_EQ(found.summary.warnings.size(), 1U);
  EXPECT_THROW((void)saltykov->estimate(std::vector(3, 1.0), {.edf = 2}), InputError);
  EXPECT_THROW((void)make_saltykov_estimator(edges, {.order = 3}), InputError);
}

TEST(Saltykov, DifferencesChords) {
  // Over the differences of the squared edges, the counts are 30, 20 and 5.
  const std::vector<double> edges{0, 1, 2, 3};
  const SphereIntensity found =
      make_saltykov_estimator(edges, {.probe = Probe::line})->estimate(std::vector{30.0, 60.0, 25.0}, {});
  EXPECT_EQ(found.basis.breaks(), (std::vector{0.0, 1.5, 2.5, 3.0}));
  constexpr double pi = std::numbers::pi;
  EXPECT_LT(
      testing::largest_difference(found.coefficients, std::vector{10 / pi / 1.5, 15 / pi, 5 / pi / 0.5}),
      1e-12);
}

}  // namespace
}  // namespace lamina
