#include <gtest/gtest.h>

#include <cmath>
#include <map>
#include <utility>

#include "lamina/quadrature/coverage.hpp"
#include "lamina/quadrature/held.hpp"
#include "lamina/quadrature/window.hpp"
#include "lamina/surface/surface_plan.hpp"
#include "tests/support/generated_data.hpp"
#include "tests/support/numbers.hpp"
#include "tests/support/random_regions.hpp"
#include "tests/support/thread_ranks.hpp"

namespace lamina::testing {
namespace {

std::vector<double> noisy_hills(const Functionals& functionals) {
  std::vector<double> values = normal_numbers(2, functionals.size());
  for (Index i = 0; i < functionals.size(); ++i) {
    const auto place = functionals.node(functionals.starts[i]);
    values[i] = 0.2 * values[i] + rolling_hills(place[0], place[1]);
  }
  return values;
}

TEST(DividedPlaces, AreEvenAndKeepCopiesTogether) {
  const std::vector<double> numbers = uniform_numbers(1, 600);
  std::vector<Point> places;
  for (std::size_t k = 0; k < numbers.size(); k += 2) {
    for (const double shift : {0.0, 1e-10, -1e-10})
      places.push_back({numbers[k] + shift, numbers[k + 1] - shift});
  }
  const std::vector<int> owners = divide_places(places, {}, 7);
  for (int part = 0; part < 7; ++part)
    EXPECT_NEAR(static_cast<double>(std::ranges::count(owners, part)), 900.0 / 7, 5);
  for (std::size_t k = 0; k < owners.size(); ++k) EXPECT_EQ(owners[k], owners[k - k % 3]);
  EXPECT_FALSE(fills_parts(divide_places(std::vector(50, Point{1, 2}), {}, 2), 2));
}

TEST(DividedNodes, GiveTheDenseFitToRegionsThatOverlap) {
  const std::vector<Region> regions = random_regions(4, 160);
  const Grid grid = Grid::with_cells(bounding_box(regions), 90);
  const Functionals means = region_means(regions, grid);
  const std::vector<double> values = noisy_hills(means);
  const Functionals places = point_values(uniform_numbers(8, 60), 2);
  for (const int order : {1, 2, 3}) {
    const SurfaceFit dense = SurfacePlan(Context(), means, {.order = order}).fit(values, {.edf = 30});
    const Raster expected = dense.evaluate(grid);
    on_thread_ranks(4, [&](ContextOptions options) {
      const SurfacePlan plan(Context(std::move(options)), means,
                             {.order = order, .solver = Solver::iterative, .dividing = Dividing::if_needed});
      const SurfaceFit fit = plan.fit(values, {.lambda = dense.summary().lambda});
      EXPECT_EQ(fit.context().division(), Division::nodes);
      EXPECT_EQ(plan.nodes(), means.nodes());
      EXPECT_LT(relative_difference(fit.fitted(), dense.fitted()), 1e-7) << order;
      EXPECT_LT(relative_difference(fit.evaluate(places), dense.evaluate(places)), 1e-6) << order;
      const Raster part = fit.evaluate(fit.share_of(grid));
      EXPECT_LT(part.grid.size(), grid.size());
      const Raster whole = gather_rows(fit.context(), grid, part, 0, grid.rows);
      for (std::size_t cell = 0; cell < whole.values.size(); ++cell) {
        ASSERT_EQ(std::isnan(whole.values[cell]), std::isnan(expected.values[cell]));
        ASSERT_FALSE(std::abs(whole.values[cell] - expected.values[cell]) > 1e-6) << order;
      }
    });
  }
}

struct KeptSteps final : Journal {
  [[nodiscard]] Index reserve(Index count) override { return std::exchange(next, next + count); }
  [[nodiscard]] std::optional<std::vector<double>> find(Index number) const override {
    return steps.contains(number) ? std::optional(steps.at(number)) : std::nullopt;
  }
  void record(Index number, std::span<const double> result) override {
    steps[number].assign(result.begin(), result.end());
    ++records;
  }

  std::map<Index, std::vector<double>> steps;
  Index next = 0;
  Index records = 0;
};

TEST(DividedNodes, ResumeASearchThatOtherRanksBegan) {
  const Functionals sites = point_values(uniform_numbers(9, 1000), 2);
  const std::vector<double> values = noisy_hills(sites);
  const auto journal = std::make_shared<KeptSteps>();
  const auto search_on = [&](int ranks) {
    double lambda = 0;
    journal->next = journal->records = 0;
    on_thread_ranks(ranks, [&](ContextOptions options) {
      const bool first = options.ranks->rank() == 0;
      if (first) options.journal = journal;
      const SurfacePlan plan(Context(std::move(options)), sites,
                             {.solver = Solver::iterative, .dividing = Dividing::if_needed});
      const double found = plan.fit(values).summary().lambda;
      if (first) lambda = found;
    });
    return lambda;
  };
  const double whole = search_on(3);
  ASSERT_GT(journal->records, 6);
  for (const int ranks : {1, 2}) {
    for (int lost = 0; lost < 3; ++lost) journal->steps.erase(journal->steps.rbegin()->first);
    EXPECT_NEAR(search_on(ranks) / whole, 1, 1e-5);
    EXPECT_EQ(journal->records, 3);
  }
}

TEST(DividedMatrix, GivesTheFitAndErrorsOfOneRank) {
  const std::vector<Region> regions = square_regions(15);
  const Grid grid = Grid::with_cells(bounding_box(regions), 75);
  const Functionals means = region_means(regions, grid);
  const std::vector<double> values = noisy_hills(means);
  const SurfaceOptions layout{.weights = uniform_numbers(7, means.size(), 0.1, 10), .solver = Solver::dense};
  const auto results_in = [&](const Context& context) {
    const SurfacePlan plan(context, means, layout);
    const SurfaceFit fit = plan.fit(values, {.criterion = Criterion::gml});
    const Raster errors = fit.standard_errors(grid);
    return std::vector<std::vector<double>>{fit.fitted(),
                                            fit.leverages(),
                                            fit.standard_errors(means),
                                            {errors.values.begin(), errors.values.end()},
                                            plan.fit(values, {}, {.lower = -0.5}).fitted()};
  };
  const std::vector<std::vector<double>> expected = results_in(Context());
  // With more ranks than panels too.
  for (const int ranks : {3, 9}) {
    on_thread_ranks(ranks, [&](ContextOptions options) {
      const std::vector<std::vector<double>> found =
          results_in(Context(std::move(options)).divided(Division::matrix));
      for (std::size_t k = 0; k < found.size(); ++k)
        EXPECT_LT(relative_difference(found[k], expected[k]), 1e-6) << k;
    });
  }
}

}  // namespace
}  // namespace lamina::testing
