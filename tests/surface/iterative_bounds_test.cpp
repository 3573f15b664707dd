#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "lamina/constraints/constrained_fit.hpp"
#include "lamina/core/error.hpp"
#include "lamina/quadrature/coverage.hpp"
#include "lamina/surface/detail/bounds/surface_constraints.hpp"
#include "lamina/surface/detail/states.hpp"
#include "lamina/surface/surface_plan.hpp"
#include "tests/support/numbers.hpp"
#include "tests/support/random_regions.hpp"

namespace lamina {
namespace {

/// The dense solver's exact minimiser is the reference.
struct BoundedPair {
  BoundedPair(const Functionals& data, const std::vector<double>& values, double lambda,
              const Constraints& bounds)
      : found(SurfacePlan(Context(), data, {.solver = Solver::iterative})
                  .fit(values, {.lambda = lambda}, bounds)),
        exact(SurfacePlan(Context(), data, {.solver = Solver::dense})
                  .fit(values, {.lambda = lambda},
                       {.lower = bounds.lower, .upper = bounds.upper, .tolerance = 0})) {}

  void expect_agreement(double share) const {
    const Functionals places = point_values(testing::uniform_numbers(3, 600), 2);
    EXPECT_GT(exact.summary().active, 10);
    EXPECT_TRUE(found.summary().iterations);
    EXPECT_LT(testing::relative_difference(found.evaluate(places), exact.evaluate(places)), share);
    EXPECT_LT(testing::relative_difference(found.fitted(), exact.fitted()), share);
    EXPECT_NEAR(found.summary().penalty, exact.summary().penalty, share * exact.summary().penalty);
  }

  SurfaceFit found;
  SurfaceFit exact;
};

Functionals town_squares() {
  return region_means(testing::square_regions(8), Grid::with_cells({0, 0, 1, 1}, 48));
}

std::vector<double> towns_in_the_country() {
  std::vector<double> values = testing::uniform_numbers(71, 64, 0.2, 1);
  for (const int town : {10, 29, 51}) values[town] = 30;
  return values;
}

TEST(IterativeBounds, MatchedCountsGiveTheExactMinimiser) {
  const BoundedPair fits(town_squares(), towns_in_the_country(), 0, {.lower = 0.0, .tolerance = 1e-7});
  fits.expect_agreement(1e-4);
  EXPECT_LE(fits.found.summary().moved, 1e-7);
  EXPECT_LT(testing::largest_difference(fits.found.fitted(), towns_in_the_country()), 1e-6);
}

TEST(IterativeBounds, ARegionWithNobodyIsZeroThroughout) {
  std::vector<double> values = towns_in_the_country();
  values[0] = values[37] = values[38] = 0;
  const BoundedPair fits(town_squares(), values, 0, {.lower = 0.0, .tolerance = 1e-7});
  fits.expect_agreement(1e-3);
  EXPECT_LT(fits.found.evaluate(town_squares())[37], 1e-5);
}

TEST(IterativeBounds, SmoothingUnderTwoBoundsGivesTheExactMinimiserAndItsEdf) {
  const BoundedPair fits(town_squares(), towns_in_the_country(), 1e-7,
                         {.lower = 0.0, .upper = 25.0, .tolerance = 1e-8});
  fits.expect_agreement(1e-4);
  EXPECT_NEAR(fits.found.summary().edf, fits.exact.summary().edf, 4 * fits.found.summary().edf_error.value());
  EXPECT_LT(fits.found.summary().edf_error.value(), 1.5);
}

TEST(IterativeBounds, PointsGiveTheExactMinimiser) {
  const Functionals sites = point_values(testing::uniform_numbers(72, 400), 2);
  std::vector<double> values(sites.size());
  for (Index i = 0; i < sites.size(); ++i)
    values[i] = std::sin(9 * sites.node(i)[0]) * std::cos(7 * sites.node(i)[1]);
  BoundedPair(sites, values, 1e-6, {.lower = -0.7, .tolerance = 1e-8}).expect_agreement(1e-3);
}

TEST(IterativeBounds, BoundsThatDoNotBindChangeNothing) {
  const SurfacePlan plan(Context(), town_squares(), {.solver = Solver::iterative});
  const SurfaceFit bounded = plan.fit(towns_in_the_country(), {.lambda = 1e-5}, {.lower = -100.0});
  EXPECT_EQ(bounded.summary().active, 0);
  EXPECT_EQ(bounded.fitted(), plan.fit(towns_in_the_country(), {.lambda = 1e-5}).fitted());
}

TEST(IterativeBounds, AnEdfIsThatOfTheBoundedFit) {
  const Constraints bounds{.lower = 0.0, .upper = 8.0};
  const SmoothingSummary found = SurfacePlan(Context(), town_squares(), {.solver = Solver::iterative})
                                     .fit(towns_in_the_country(), {.edf = 25}, bounds)
                                     .summary();
  const SurfacePlan dense(Context(), town_squares(), {.solver = Solver::dense});
  EXPECT_NEAR(dense.fit(towns_in_the_country(), {.lambda = found.lambda}, bounds).summary().edf, 25, 2);
  EXPECT_GT(dense.fit(towns_in_the_country(), {.lambda = found.lambda}).summary().edf, 28);
}

// The limit may be reached in the first solve, in the search for lambda or in the last solve.
TEST(IterativeBounds, TheDenseSolverGivesWayOrGivesItsWholeFit) {
  const SurfacePlan plan(Context(), town_squares(), {.solver = Solver::dense});
  const std::vector<double> values = towns_in_the_country();
  const DenseSmoother& smoother = plan.state()->smoother.dense();
  const Constraints bounds{.lower = 0.0, .upper = 8.0};
  const SurfaceConstraints source(*plan.state(), bounds);
  for (const SmoothingOptions& options :
       {SmoothingOptions{.lambda = 1e-7}, {.criterion = Criterion::gcv}, {.edf = 25}}) {
    const ConstrainedSolution whole = fit_constrained(smoother, values, options, source);
    for (const Index most_held : {0, 10, 30, 100, 300, 10'000}) {
      const auto fit = fit_constrained_if_few(smoother, values, options, source, most_held);
      if (fit) {
        EXPECT_LE(std::ssize(fit->keys), most_held);
        EXPECT_EQ(fit->solution.fitted, whole.solution.fitted);
      } else {
        EXPECT_LT(most_held, 10'000);
      }
    }
  }
}

TEST(IterativeBounds, SlopesAreRefused) {
  const SurfacePlan plan(Context(), town_squares(), {.solver = Solver::iterative});
  EXPECT_THAT([&] { std::ignore = plan.fit(towns_in_the_country(), {}, {.increasing = {0}}); },
              ::testing::ThrowsMessage<InputError>(::testing::HasSubstr("use the dense solver")));
}

}  // namespace
}  // namespace lamina
