#include <gmock/gmock.h>

#include <algorithm>

#include "lamina/io/vector/map_files.hpp"
#include "lamina/quadrature/coverage.hpp"
#include "lamina/surface/surface_plan.hpp"
#include "tests/cli/results.hpp"
#include "tests/support/files.hpp"
#include "tests/support/generated_data.hpp"
#include "tests/support/numbers.hpp"

namespace lamina::testing {
namespace {

void expect_solvers_to_agree(const Functionals& functionals, const std::vector<double>& values) {
  const SurfacePlan dense(Context(), functionals, {.solver = Solver::dense});
  const SurfacePlan iterative(Context(), functionals, {.solver = Solver::iterative});
  const SmoothingSummary best = dense.fit(values, {.criterion = Criterion::gcv}).summary();
  const double chosen = iterative.fit(values, {.criterion = Criterion::gcv}).summary().lambda;
  EXPECT_LT(*dense.fit(values, {.lambda = chosen}).summary().score, 1.001 * *best.score);

  const double nearly_linear = dense.fit(values, {.edf = 3.1}).summary().lambda;
  const auto [lowest, highest] = std::ranges::minmax(values);
  for (const double lambda : {0.0, best.lambda / 1000, best.lambda, best.lambda * 1000, nearly_linear}) {
    const SurfaceFit found = iterative.fit(values, {.lambda = lambda});
    EXPECT_LT(largest_difference(found.fitted(), dense.fit(values, {.lambda = lambda}).fitted()),
              1e-6 * (highest - lowest))
        << lambda;
    EXPECT_LE(found.summary().iterations.value(), 25) << lambda;
  }
}

void expect_agreement_on_counties(const std::filesystem::path& regions, const std::filesystem::path& table,
                                  Index cells) {
  const MapInput input = io::read_map_input(
      Context(), {.regions = regions, .values = {"rate"}, .table = table, .key = "fips=id"});
  const auto& [name, rates] = input.values[0];
  expect_solvers_to_agree(region_means(input.regions, Grid::with_cells(bounding_box(input.regions), cells)),
                          rates);
}

void expect_agreement_on_stations(const std::filesystem::path& table) {
  const Attributes stations(table);
  const std::vector<double> east = stations.numbers("lon");
  const std::vector<double> north = stations.numbers("lat");
  std::vector<double> places;
  for (std::size_t i = 0; i < east.size(); ++i) places.insert(places.end(), {east[i], north[i]});
  expect_solvers_to_agree(point_values(places, 2), stations.numbers("precip"));
}

TEST(IterativeOnGeneratedData, CountiesAgreeWithTheDenseSolver) {
  const TemporaryFolder folder;
  const GeneratedCounties counties{.side = 20};
  expect_agreement_on_counties(folder.write("counties.geojson", counties.geojson()),
                               folder.write("counties.tsv", counties.table()), 96);
}

TEST(IterativeOnGeneratedData, StationsAgreeWithTheDenseSolver) {
  const TemporaryFolder folder;
  expect_agreement_on_stations(folder.write("stations.csv", generated_stations(600)));
}

TEST(IterativeOnRealData, CountiesAgreeWithTheDenseSolver) {
  LAMINA_SKIP_WITHOUT("us_counties.geojson");
  LAMINA_SKIP_WITHOUT("us_unemployment_2009.tsv");
  expect_agreement_on_counties(real_data("us_counties.geojson"), real_data("us_unemployment_2009.tsv"), 512);
}

TEST(IterativeOnRealData, RainfallStationsAgreeWithTheDenseSolver) {
  LAMINA_SKIP_WITHOUT("rainfall_stations.csv");
  expect_agreement_on_stations(real_data("rainfall_stations.csv"));
}

}  // namespace
}  // namespace lamina::testing
