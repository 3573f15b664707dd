#include <fmt/format.h>

#include "lamina/core/random.hpp"
#include "lamina/studies/true_map.hpp"
#include "lamina/surface/surface_plan.hpp"
#include "tests/benchmarks/maps.hpp"
#include "tests/support/files.hpp"

namespace lamina::benchmarks {
namespace {

constexpr double lower_noise = 0.025;

/// The quadrature, the plan and the search of one fit, without reading files or evaluating the surface.
double fresh_replicate_seconds(const TrueMap& map, const std::vector<Region>& regions) {
  const Context context({.threads = 1});
  RandomStream stream(1);
  const double deviation = lower_noise * map.largest_total();
  return best_seconds(
      [&] {
        std::vector<double> values = map.true_means;
        for (std::size_t i = 0; i < values.size(); ++i)
          values[i] += deviation * stream.normal() / map.areas[i];
        const SurfacePlan plan(context, region_means(context, regions, *map.means.grid),
                               {.weights = map.weights()});
        benchmark::DoNotOptimize(plan.fit(values, {.criterion = Criterion::gcv}));
      },
      10);
}

/// fields takes no regions, so each stands at its centroid.
double fields_replicate_seconds(const TrueMap& map) {
  std::string table = "x,y,z,deviation\n";
  for (Index i = 0; i < map.means.size(); ++i) {
    Point centroid;
    for (Index j = map.means.starts[i]; j < map.means.starts[i + 1]; ++j) {
      centroid.x += map.means.weights[j] * map.means.node(j)[0] / 1e5;
      centroid.y += map.means.weights[j] * map.means.node(j)[1] / 1e5;
    }
    table += fmt::format("{},{},{},{}\n", centroid.x, centroid.y, map.true_means[i],
                         lower_noise * map.largest_total() / map.areas[i]);
  }
  const testing::TemporaryFolder folder;
  process_cost({"Rscript", LAMINA_SOURCE_DIR "/tests/benchmarks/peers/fields_replicates.R",
                folder.write("sites.csv", table), folder / "found"},
               1);
  return std::stod(testing::read_file(folder / "found"));
}

/// A million replicates with noise, on one thread like the yardsticks. The third setting has no noise and
/// nothing to search, so its time counts and its replicates do not.
Finding million_replicates() {
  constexpr int noisy = 1'000'000;
  const std::string study = LAMINA_SOURCE_DIR "/jobs/studies/two_bumps.toml";
  const double seconds =
      command_cost({"sweep", study, "--replicates", std::to_string(noisy / 2), "--threads", "1"}, 1).seconds;
  Warnings warnings;
  const io::MapRequest counties{.regions = testing::wisconsin_counties()};
  const TrueMap map = read_true_map(Context(), {counties}, warnings);
  const double fresh = fresh_replicate_seconds(map, io::read_map_input(Context(), counties).regions);
  const double fields = fields_replicate_seconds(map);
  const double each = seconds / noisy;
  return {seconds,
          {{"replicate_us", 1e6 * each},
           {"fresh_fit_ms", 1e3 * fresh},
           {"fields_ms", 1e3 * fields},
           {"speedup_over_fresh", fresh / each},
           {"speedup_over_fields", fields / each}},
          "speedup_over_fresh >= 1000, speedup_over_fields >= 500"};
}

const bool replicate_benchmarks = add_benchmark("sweep/million_replicates", million_replicates);

}  // namespace
}  // namespace lamina::benchmarks
