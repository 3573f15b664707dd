#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <Eigen/Cholesky>
#include <array>
#include <cmath>
#include <numbers>

#include "lamina/core/error.hpp"
#include "lamina/quadrature/coverage.hpp"
#include "lamina/surface/detail/states.hpp"
#include "lamina/surface/detail/storage/storage.hpp"
#include "lamina/surface/onto.hpp"
#include "tests/reference/kriging.hpp"
#include "tests/support/memory_archive.hpp"
#include "tests/support/numbers.hpp"
#include "tests/support/random_regions.hpp"

namespace lamina {
namespace {

/// The mean of log r between two unit squares whose corners differ by (x, y): second differences each way of
/// a function whose second derivatives in both coordinates make log r.
double log_distance_of_squares(double x, double y) {
  const auto primitive = [](double a, double b) {
    if (a == 0 && b == 0) return 0.0;
    const double p = a * a;
    const double q = b * b;
    return ((6 * p * q - p * p - q * q) * std::log(p + q) +
            8 * a * b * (p * std::atan2(b, a) + q * std::atan2(a, b)) - 25 * p * q) /
           48;
  };
  double sum = 0;
  for (const int i : {-1, 0, 1}) {
    for (const int j : {-1, 0, 1})
      sum += (i == 0 ? -2 : 1) * (j == 0 ? -2 : 1) * primitive(std::abs(x + i), std::abs(y + j));
  }
  return sum;
}

TEST(OrderOneGram, ConvergesToTheClosedFormsForSquares) {
  EXPECT_NEAR(log_distance_of_squares(0, 0), reference::square_log_distance, 1e-14);
  const Context context;
  for (const int side : {1, 4, 16, 64}) {
    Functionals means =
        region_means(testing::square_regions(2), {0, 1, 0.5 / side, 2 * side, 2 * side}, {.least_cells = 0});
    const Frame frame = Frame::around(context, means);
    frame.normalise(context, means);
    const std::vector<double> gram = SplineSpace(context, frame, means, 1).gram().values.to_host();
    const auto found = [&](int row) { return -2 * std::numbers::pi * gram[row] + std::log(2 * frame.unit); };
    // Neighbouring cells are off by 0.007, and there are side^2 such pairs among side^4.
    const double tolerance = 0.03 / (side * side);
    EXPECT_NEAR(found(0), log_distance_of_squares(0, 0), side == 1 ? 1e-14 : tolerance);
    EXPECT_NEAR(found(1), log_distance_of_squares(1, 0), tolerance);
    EXPECT_NEAR(found(3), log_distance_of_squares(1, 1), tolerance);
  }
}

TEST(OrderOneGram, IsDefiniteOnSingleNodesOfOverlappingLevels) {
  const Context context;
  Functionals nodes{.grid = Grid{0, 1, 0.5, 2, 2}};
  for (int level = 0; level < 4; ++level) {
    const Index side = Index{2} << level;
    const Grid fine{0, 1, 1 / static_cast<double>(side), side, side};
    for (Index cell = 0; cell < fine.size(); ++cell) {
      const Point centre = fine.centre(cell % side, cell / side);
      nodes.add(std::array{centre.x, centre.y}, std::array{1.0}, level);
    }
  }
  const Frame frame = Frame::around(context, nodes);
  frame.normalise(context, nodes);
  std::vector<double> gram = SplineSpace(context, frame, nodes, 1).gram().values.to_host();
  // A constant changes no contrast.
  const Eigen::MatrixXd shifted =
      Eigen::Map<Eigen::MatrixXd>(gram.data(), nodes.size(), nodes.size()).array() + 1;
  EXPECT_EQ(shifted.llt().info(), Eigen::Success);
}

/// Four by four squares, of which the last is cut into squares on two finer levels.
class OrderOne : public ::testing::TestWithParam<Solver> {
 protected:
  OrderOne() {
    regions.pop_back();
    for (const Box& box : {Box{0.75, 0, 0.95, 0.25}, Box{0.95, 0.05, 1, 0.25}, Box{0.95, 0, 0.98, 0.05},
                           Box{0.98, 0, 1, 0.05}})
      regions.push_back(testing::rectangle_region(box));
    means = region_means(regions, grid);
  }

  [[nodiscard]] SurfaceFit fit_at(double lambda, const Constraints& constraints = {}) const {
    return SurfacePlan(Context(), means, {.order = 1, .solver = GetParam()})
        .fit(data, {.lambda = lambda}, constraints);
  }
  [[nodiscard]] reference::Kriging kriging(double lambda) const {
    return {means, 1, reference::noise_of(lambda, std::vector<double>(data.size(), 1))};
  }
  /// Small regions on several levels, points, and a cell.
  [[nodiscard]] Functionals targets() const {
    Functionals all = region_means(testing::random_regions(71, 12), grid);
    all.add(std::vector{0.31, 0.62}, std::vector{1.0});
    all.add(std::vector{0.985, 0.02}, std::vector{1.0});
    all.add(means.node(means.nodes() - 1), std::vector{1.0}, means.levels.back());
    return all;
  }
  [[nodiscard]] Functionals cells(Index step) const {
    Functionals centres{.grid = grid};
    for (Index cell = 0; cell < grid.size(); cell += step) {
      const Point centre = grid.centre(cell % grid.columns, cell / grid.columns);
      centres.add(std::array{centre.x, centre.y}, std::array{1.0});
    }
    return centres;
  }

  Grid grid{0, 1, 1.0 / 70, 70, 70};
  std::vector<Region> regions = testing::square_regions(4);
  Functionals means;
  std::vector<double> data = testing::uniform_numbers(70, 19, 0, 9);
};

TEST_P(OrderOne, FitsAsTheDefinitionReads) {
  ASSERT_GT(means.levels.back(), 0);
  for (const double lambda : {0.0, 1e-3}) {
    const SurfaceFit fit = fit_at(lambda);
    const reference::Kriging exact = kriging(lambda);
    EXPECT_LT(testing::relative_difference(fit.evaluate(targets()), exact.predict(data, targets())), 1e-7);
    EXPECT_LT(testing::relative_difference(fit.evaluate(means), fit.fitted()), 1e-7);
    EXPECT_LT(testing::relative_difference(fit.evaluate(grid).values, fit.evaluate(cells(1))), 1e-12);
  }
}

TEST_P(OrderOne, StandardErrorsAreThoseOfKriging) {
  constexpr Index step = 97;
  for (const double lambda : {0.0, 1e-3}) {
    const SurfaceFit fit = fit_at(lambda);
    const SmoothingSummary& summary = fit.summary();
    const double scale =
        lambda > 0 ? std::pow(summary.sigma.value_or(0), 2) / (19 * lambda) : summary.penalty / 18;
    const double tolerance = 1e-4 + 4 * fit.sampling_error();
    const reference::Kriging exact = kriging(lambda);
    const std::vector<double> expected = exact.deviations(scale, targets());
    const std::vector<double> found = fit.standard_errors(targets());
    for (std::size_t i = 0; i < found.size(); ++i) EXPECT_NEAR(found[i] / expected[i], 1, tolerance) << i;

    const Raster raster = fit.standard_errors(grid);
    const std::vector<double> at_cells = exact.deviations(scale, cells(step));
    for (Index i = 0; i < std::ssize(at_cells); ++i)
      EXPECT_NEAR(raster.values[i * step] / at_cells[i], 1, tolerance) << i;
  }
}

TEST_P(OrderOne, MatchedSourcesOfSeveralLevelsAddNoUncertainty) {
  // Both targets hold the same half of a source, and the second all the small sources too.
  const Region half = testing::rectangle_region({0.95, 0.05, 1, 0.15});
  const std::vector<Piece> pieces{{16, 0, half}, {16, 1, half}, {15, 1}, {17, 1},
                                  {18, 1},       {17, 2},       {18, 2}, {15, 2}};
  const SurfaceFit fit = fit_at(0);
  const std::vector<double> errors = OntoPlan(fit, regions, pieces, 3, {.totals = true}).standard_errors(fit);
  EXPECT_GT(errors[0], 0);
  EXPECT_NEAR(errors[1] / errors[0], 1, 1e-6);
  EXPECT_LT(errors[2], 1e-4 * errors[0]);
}

TEST_P(OrderOne, BoundsHoldOnEveryLevelAndSurviveStorage) {
  data[5] = data[16] = 0.05;
  data[17] = 0.2;
  data[18] = 60;
  const SurfaceFit fit = fit_at(0, {.lower = 0.0});
  ASSERT_GT(std::ranges::max(fit.state()->extra.space->functionals().levels), 0);
  // Without clamping, the spline has the means, and next to nothing below the bound.
  const LargeVector<double> values = fit.state()->spline().at_own_nodes();
  double below = 0;
  double above = 0;
  for (Index i = 0; i < means.size(); ++i) {
    double mean = 0;
    for (Index j = means.starts[i]; j < means.starts[i + 1]; ++j) {
      mean += means.weights[j] * values[j];
      (values[j] < 0 ? below : above) += area(regions[i]) * means.weights[j] * std::abs(values[j]);
    }
    EXPECT_NEAR(mean, data[i], 1e-6);
  }
  EXPECT_LE(below, 1e-4 * (above + below));

  testing::MemoryArchive archive;
  save_fits(archive, {&fit, 1});
  const SurfaceFit loaded = load_fits(Context(), archive)[0];
  EXPECT_EQ(loaded.evaluate(targets()), fit.evaluate(targets()));
  EXPECT_EQ(loaded.evaluate(grid).values, fit.evaluate(grid).values);
}

INSTANTIATE_TEST_SUITE_P(Solvers, OrderOne, ::testing::Values(Solver::dense, Solver::iterative));

TEST(OrderOneSolvers, AgreeOnManyRegions) {
  const Functionals means =
      region_means(testing::random_regions(72, 400), Grid::with_cells({0, 0, 1, 1}, 100));
  const std::vector<double> data = testing::uniform_numbers(73, 400, 0, 1);
  const auto fitted = [&](Solver solver) {
    return SurfacePlan(Context(), means, {.order = 1, .solver = solver}).fit(data, {.lambda = 1e-4}).fitted();
  };
  EXPECT_LT(testing::relative_difference(fitted(Solver::iterative), fitted(Solver::dense)), 1e-7);
}

TEST(OrderOneSolvers, RefusePointsInThePlane) {
  const Functionals points = point_values(testing::uniform_numbers(74, 20, 0, 1), 2);
  EXPECT_THAT([&] { return SurfacePlan(Context(), points, {.order = 1}); },
              ::testing::ThrowsMessage<InputError>(::testing::HasSubstr("no value at a point")));
}

}  // namespace
}  // namespace lamina
