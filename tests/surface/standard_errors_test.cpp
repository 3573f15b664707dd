#include <gtest/gtest.h>

#include <numeric>

#include "lamina/quadrature/coverage.hpp"
#include "lamina/surface/surface_plan.hpp"
#include "tests/reference/kriging.hpp"
#include "tests/support/numbers.hpp"
#include "tests/support/random_regions.hpp"

namespace lamina {
namespace {

using testing::uniform_numbers;

TEST(StandardErrors, OfRegionsAndPointsOnAMapEqualTheBorderedSystem) {
  const Grid grid = Grid::with_cells({0, 0, 1, 1}, 60);
  const Functionals regions = region_means(testing::random_regions(31, 30), grid);
  Functionals targets = region_means(testing::random_regions(32, 10), grid);
  targets.add(std::vector{0.3, 0.6}, std::vector{1.0});
  const std::vector<double> weights = uniform_numbers(33, 30, 1, 50);
  const SurfacePlan plan(Context(), regions, {.weights = weights});
  for (const double lambda : {0.0, 1e-4}) {
    const SurfaceFit fit = plan.fit(uniform_numbers(34, 30), {.lambda = lambda});
    const SmoothingSummary& summary = fit.summary();
    const double scale = lambda == 0 ? summary.penalty / 27 : std::pow(*summary.sigma, 2) / (30 * lambda);
    const reference::Kriging kriging(regions, 2, reference::noise_of(lambda, weights));
    EXPECT_LT(testing::relative_difference(fit.standard_errors(targets), kriging.deviations(scale, targets)),
              1e-8);
  }
}

/// A thousand cells at a time are too few for tiles, so they are solved one by one.
void expect_raster_within_its_bound(const SurfaceFit& fit, const Grid& grid) {
  const Raster raster = fit.standard_errors(grid);
  std::vector<double> centres;
  std::vector<double> found;
  for (Index cell = 5; cell < grid.size(); cell += grid.size() / 1000) {
    if (std::isnan(raster.values[cell])) continue;
    const Point centre = grid.centre(cell % grid.columns, cell / grid.columns);
    centres.insert(centres.end(), {centre.x, centre.y});
    found.push_back(raster.values[cell]);
  }
  ASSERT_GT(found.size(), 200U);
  const std::vector<double> exact = fit.standard_errors(point_values(centres, 2));
  for (std::size_t i = 0; i < exact.size(); ++i) ASSERT_NEAR(found[i] / exact[i], 1, 1e-4);
}

TEST(StandardErrors, RastersOfRegionsKeepTheirBound) {
  const Grid grid = Grid::with_cells({0, 0, 1, 1}, 301);
  std::vector<Region> regions = testing::square_regions(23);
  for (const Region& region : testing::random_regions(35, 40)) regions.push_back(region);
  const SurfacePlan plan(Context(), region_means(regions, grid));
  for (const double lambda : {1e-10, 1e-6}) {
    expect_raster_within_its_bound(plan.fit(uniform_numbers(36, plan.size()), {.lambda = lambda}), grid);
  }
}

TEST(StandardErrors, RastersOfPointsKeepTheirBound) {
  std::vector<double> sites = uniform_numbers(37, 1600);
  for (double& coordinate : sites) coordinate *= coordinate;
  for (const auto& [order, lambda] : {std::pair(2, 0.0), std::pair(2, 1e-5), std::pair(3, 1e-9)}) {
    const SurfacePlan plan(Context(), point_values(sites, 2), {.order = order});
    expect_raster_within_its_bound(plan.fit(uniform_numbers(38, 800), {.lambda = lambda}),
                                   Grid::with_cells({-0.1, 0, 1.2, 1}, 250));
  }
}

/// Draws from the spline's prior: a process with the Green's function as its generalised covariance, pinned
/// to 0 at three corners.
class PriorDraws {
 public:
  explicit PriorDraws(const Functionals& functionals) : size_(functionals.size()) {
    Functionals increments;
    for (Index i = 0; i < size_; ++i) {
      Functionals one = functionals.select(std::vector{i});
      const auto moments = reference::null_columns(one, 2, {});
      const double x = moments[1][0];
      const double y = moments[2][0];
      one.add(std::vector{0.0, 0.0, 1.0, 0.0, 0.0, 1.0}, std::vector{x + y - 1, -x, -y});
      increments.add(one.coordinates, one.weights);
    }
    factor_ = reference::direct_gram(increments, increments, 2);
    for (Index j = 0; j < size_; ++j) {
      for (Index i = size_ - 1; i >= j; --i) {
        for (Index k = 0; k < j; ++k)
          factor_[i + j * size_] -= factor_[i + k * size_] * factor_[j + k * size_];
      }
      for (Index i = size_ - 1; i >= j; --i) factor_[i + j * size_] /= std::sqrt(factor_[j + j * size_]);
    }
  }

  double normal() { return normal_(engine_); }
  std::vector<double> draw() {
    std::vector<double> values(size_);
    for (Index j = 0; j < size_; ++j) {
      const double amount = normal();
      for (Index i = j; i < size_; ++i) values[i] += amount * factor_[i + j * size_];
    }
    return values;
  }

 private:
  Index size_;
  std::vector<double> factor_;
  std::mt19937_64 engine_{39};
  std::normal_distribution<double> normal_;
};

/// The share of nominal 95% intervals that hold the truth, with lambda and the scale estimated.
double interval_coverage(const Functionals& data, const Functionals& targets, double noise) {
  Functionals all = data;
  for (Index i = 0; i < targets.size(); ++i) {
    const Functionals one = targets.select(std::vector{i});
    all.add(one.coordinates, one.weights);
  }
  PriorDraws prior(all);
  const SurfacePlan plan(Context({.threads = 1}), data);
  constexpr int samples = 150;
  double covered = 0;
  for (int sample = 0; sample < samples; ++sample) {
    const std::vector<double> truth = prior.draw();
    std::vector<double> values(truth.begin(), truth.begin() + data.size());
    for (double& value : values) value += noise * prior.normal();
    const SurfaceFit fit = plan.fit(values, noise == 0 ? SmoothingOptions{.lambda = 0} : SmoothingOptions{});
    const std::vector<double> estimates = fit.evaluate(targets);
    const std::vector<double> errors = fit.standard_errors(targets);
    for (Index i = 0; i < targets.size(); ++i) {
      covered += std::abs(estimates[i] - truth[data.size() + i]) <= 1.96 * errors[i] ? 1 : 0;
    }
  }
  return covered / samples / static_cast<double>(targets.size());
}

TEST(StandardErrors, IntervalsCoverTruthsFromThePrior) {
  const Grid grid = Grid::with_cells({0, 0, 1, 1}, 44);
  const Functionals counties = region_means(testing::square_regions(11), grid);
  const Functionals districts = region_means(testing::square_regions(6), grid);
  const Functionals sites = point_values(uniform_numbers(40, 240), 2);
  const Functionals places = point_values(uniform_numbers(41, 60), 2);
  for (const double noise : {0.0, 0.03}) {
    EXPECT_NEAR(interval_coverage(sites, places, noise), 0.95, 0.03);
    EXPECT_NEAR(interval_coverage(counties, places, noise), 0.95, 0.03);
    EXPECT_NEAR(interval_coverage(counties, districts, noise), 0.95, 0.03);
  }
}

}  // namespace
}  // namespace lamina
