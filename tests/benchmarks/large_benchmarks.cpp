#include <fmt/format.h>

#include <fstream>

#include "lamina/surface/surface_plan.hpp"
#include "tests/benchmarks/measure.hpp"
#include "tests/benchmarks/voronoi_map.hpp"
#include "tests/support/files.hpp"
#include "tests/support/numbers.hpp"

namespace lamina::benchmarks {
namespace {

Finding whole_command(const std::vector<std::string>& words, int most_ratio, int most_gigabytes) {
  const ProcessCost cost = command_cost(words, 1);
  return {cost.seconds,
          {{"dsyevd_4000_ratio", cost.seconds / dsyevd_seconds(4000)}, {"GB", cost.gigabytes}},
          fmt::format("dsyevd_4000_ratio <= {}, GB <= {}", most_ratio, most_gigabytes)};
}

Finding communes() {
  return whole_command({"map", data_path("france_communes.fgb"), "--value", "log_density"}, 4, 2);
}

Finding non_negative_us() {
  return whole_command({"map", data_path("us_counties.geojson"), "--table", data_path("us_population.csv"),
                        "--key", "fips", "--value", "pop1990", "--kind", "total", "--grid", "512"},
                       10, 8);
}

Finding non_negative_communes() {
  return whole_command({"map", data_path("france_communes.fgb"), "--value", "pop", "--kind", "total"}, 60, 8);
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

Functionals even_sites(Index n) {
  return point_values(testing::uniform_numbers(1, 2 * n), 2);
}

std::vector<double> noisy_ripples(const Functionals& sites) {
  std::vector<double> values = testing::uniform_numbers(2, sites.size());
  for (Index i = 0; i < sites.size(); ++i)
    values[i] += std::sin(29 * sites.node(i)[0]) * std::cos(20 * sites.node(i)[1]);
  return values;
}

Finding million_points() {
  const testing::TemporaryFolder folder;
  const Functionals sites = even_sites(1'000'000);
  const std::vector<double> values = noisy_ripples(sites);
  std::ofstream table(folder / "points.csv");
  table << "x,y,z\n";
  for (Index i = 0; i < sites.size(); ++i)
    table << fmt::format("{},{},{}\n", sites.node(i)[0], sites.node(i)[1], values[i]);
  table.close();
  const auto cost_at = [&](const char* lambda) {
    return command_cost({"fit", folder / "points.csv", "--coords", "x,y", "--value", "z", "--lambda", lambda},
                        1);
  };
  const ProcessCost fixed = cost_at("1e-8");
  const ProcessCost gcv = cost_at("gcv");
  return {gcv.seconds,
          {{"fixed_ratio", fixed.seconds / dsyevd_seconds(4000)},
           {"gcv_ratio", gcv.seconds / dsyevd_seconds(4000)},
           {"GB", std::max(fixed.gigabytes, gcv.gigabytes)}},
          "to dsyevd_4000: fixed_ratio <= 15, gcv_ratio <= 100; GB <= 12"};
}

/// A plan and a GCV fit to n even points.
double point_fit_seconds(Index n, Solver solver) {
  const Functionals sites = even_sites(n);
  const std::vector<double> values = noisy_ripples(sites);
  return best_seconds(
      [&] { benchmark::DoNotOptimize(SurfacePlan(Context(), sites, {.solver = solver}).fit(values)); }, 1);
}

Finding crossover() {
  const double iterative = point_fit_seconds(5000, Solver::iterative);
  return {iterative,
          {{"dense_over_iterative", point_fit_seconds(5000, Solver::dense) / iterative},
           {"at_2500", point_fit_seconds(2500, Solver::dense) / point_fit_seconds(2500, Solver::iterative)}}};
}

const bool large_benchmarks = add_benchmark("large/communes", communes) &&
                              add_benchmark("large/crossover", crossover) &&
                              add_benchmark("large/nonnegative_us", non_negative_us) &&
                              add_benchmark("large/nonnegative_communes", non_negative_communes) &&
                              add_benchmark("huge/quarter_million", quarter_million) &&
                              add_benchmark("huge/million_points", million_points);

}  // namespace
}  // namespace lamina::benchmarks
