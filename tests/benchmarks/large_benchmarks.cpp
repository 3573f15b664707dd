#include "lamina/surface/surface_plan.hpp"
#include "tests/benchmarks/measure.hpp"
#include "tests/benchmarks/voronoi_map.hpp"
#include "tests/support/files.hpp"
#include "tests/support/numbers.hpp"

namespace lamina::benchmarks {
namespace {

Finding communes() {
  const ProcessCost cost =
      command_cost({"map", data_path("france_communes.fgb"), "--value", "log_density"}, 1);
  return {cost.seconds,
          {{"dsyevd_4000_ratio", cost.seconds / dsyevd_seconds(4000)}, {"GB", cost.gigabytes}},
          "dsyevd_4000_ratio <= 4, GB <= 2"};
}

/// Against a tenth of the regions on a tenth of the cells.
Finding quarter_million() {
  const testing::TemporaryFolder folder;
  const auto cost_of = [&](const std::string& file, const char* grid) {
    return command_cost({"map", folder / file, "--value", "value", "--grid", grid}, 1);
  };
  write_voronoi_map(folder / "small.fgb", 25'000, 1);
  const double area_span = write_voronoi_map(folder / "large.fgb", 250'000, 1);
  const ProcessCost small = cost_of("small.fgb", "1295");
  const ProcessCost large = cost_of("large.fgb", "4096");
  return {large.seconds,
          {{"dsyevd_4000_ratio", large.seconds / dsyevd_seconds(4000)},
           {"GB", large.gigabytes},
           {"area_span", area_span},
           {"time_growth", large.seconds / small.seconds},
           {"memory_growth", large.gigabytes / small.gigabytes}},
          "dsyevd_4000_ratio <= 50, GB <= 8, time_growth <= 15, memory_growth <= 12"};
}

/// A plan and a GCV fit to n even points.
double point_fit_seconds(Index n, Solver solver) {
  const Functionals sites = point_values(testing::uniform_numbers(1, 2 * n), 2);
  std::vector<double> values = testing::uniform_numbers(2, n);
  for (Index i = 0; i < n; ++i)
    values[i] += std::sin(29 * sites.node(i)[0]) * std::cos(20 * sites.node(i)[1]);
  return best_seconds(
      [&] { benchmark::DoNotOptimize(SurfacePlan(Context(), sites, {.solver = solver}).fit(values)); }, 1);
}

Finding crossover() {
  const double iterative = point_fit_seconds(5000, Solver::iterative);
  return {iterative,
          {{"dense_over_iterative", point_fit_seconds(5000, Solver::dense) / iterative}},
          "about 1, where auto switches"};
}

const bool large_benchmarks = add_benchmark("large/communes", communes) &&
                              add_benchmark("large/crossover", crossover) &&
                              add_benchmark("huge/quarter_million", quarter_million);

}  // namespace
}  // namespace lamina::benchmarks
