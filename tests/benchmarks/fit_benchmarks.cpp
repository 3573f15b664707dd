#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <numeric>

#include "lamina/io/model_file.hpp"
#include "lamina/studies/true_map.hpp"
#include "tests/benchmarks/maps.hpp"
#include "tests/support/files.hpp"
#include "tests/support/numbers.hpp"

namespace lamina::benchmarks {
namespace {

Finding against_fields() {
  constexpr Index n = 4000;
  const std::vector<double> numbers = testing::uniform_numbers(1, 3 * n);
  std::string table = "x,y,z\n";
  for (Index i = 0; i < n; ++i) {
    const double x = numbers[3 * i];
    const double y = numbers[3 * i + 1];
    table += fmt::format("{},{},{}\n", x, y, std::sin(9 * x) * std::cos(7 * y) + numbers[3 * i + 2] - 0.5);
  }
  const testing::TemporaryFolder folder;
  const std::string file = folder.write("sites.csv", table);
  const double ours =
      command_cost({"fit", file, "--coords", "x,y", "--value", "z", "--lambda", "gcv"}, 3, folder / "out")
          .seconds;
  const double theirs =
      process_cost(
          {"Rscript", LAMINA_SOURCE_DIR "/tests/benchmarks/peers/fields_tps.R", file, folder / "edf"}, 1)
          .seconds;
  const auto found = [&](const char* field) -> double {
    return nlohmann::json::parse(testing::read_file(folder / "out/summary.json"))["fits"][0][field];
  };
  const double edf = found("edf");
  const double score = found("score");
  // fields ends its search sooner. Its choice is the same minimum if its score is no better, and hardly
  // worse.
  const double their_edf = std::stod(testing::read_file(folder / "edf"));
  command_cost({"fit", file, "--coords", "x,y", "--value", "z", "--edf", fmt::format("{}", their_edf)}, 1,
               folder / "out");
  return {ours,
          {{"speedup", theirs / ours},
           {"edf", edf},
           {"fields_edf", their_edf},
           {"fields_gcv_excess", found("score") / score - 1}},
          "speedup >= 10, the same edf"};
}

/// The fit that is timed is the first on a plan that was read back.
Finding stored_plan() {
  const Context context;
  const MapInput& input = us_unemployment();
  const auto means = [&] { return means_on_grid(input.regions, 4096); };
  const double making = best_seconds([&] { benchmark::DoNotOptimize(SurfacePlan(context, means())); });
  const testing::TemporaryFolder folder;
  std::optional<SurfacePlan> plan = io::load_or_make_plan(context, folder / "plan", means(), {}).plan;
  const double reading =
      best_seconds([&] { plan = io::load_or_make_plan(context, folder / "plan", means(), {}).plan; }, 1);
  const auto fit = [&] { benchmark::DoNotOptimize(plan->fit(input.values[0].observed)); };
  const double first = best_seconds(fit, 1);
  return {first,
          {{"speedup", making / first},
           {"further_fit_speedup", making / best_seconds(fit)},
           {"reading_s", reading}},
          "speedup >= 20"};
}

Finding error_raster() {
  const MapInput& input = us_unemployment();
  const Functionals means = means_on_grid(input.regions, 1600);
  const SurfaceFit fit = SurfacePlan(Context(), means).fit(input.values[0].observed);
  const double seconds = best_seconds([&] { benchmark::DoNotOptimize(fit.standard_errors(*means.grid)); }, 1);
  const CellMask mask = fit.cells_of(*means.grid);
  const double cells = std::accumulate(mask.begin(), mask.end(), 0.0);
  const Functionals sample = point_values(testing::uniform_numbers(2, 4096, -1e6, 1e6), 2);
  const double solve = best_seconds([&] { benchmark::DoNotOptimize(fit.standard_errors(sample)); }, 1) / 2048;
  return {seconds, {{"cells", cells}, {"speedup_over_solves", cells * solve / seconds}}};
}

/// Wahba's (1981) experiment: two ridges over Wisconsin, with noise on the counties' totals.
Finding two_bump_coverage(double noise_share) {
  const MapInput input =
      io::read_map_input(Context(), {.regions = testing::wisconsin_counties(), .values = {"pop1990"}});
  const Box box = bounding_box(input.regions);
  const auto true_values = [&](const Functionals& functionals) {
    std::vector<double> values(functionals.size());
    for (Index i = 0; i < functionals.size(); ++i) {
      for (Index j = functionals.starts[i]; j < functionals.starts[i + 1]; ++j)
        values[i] += functionals.weights[j] * two_bumps(box, functionals.node(j));
    }
    return values;
  };
  const Functionals counties = means_on_grid(input.regions, 128);
  std::vector<double> places;
  for (Index j = 0; j < counties.nodes(); j += 13)
    places.insert(places.end(), {counties.node(j)[0], counties.node(j)[1]});
  const std::array targets{point_values(places, 2), counties};
  const std::vector<double> means = true_values(counties);
  std::vector<double> weights;
  double largest_total = 0;
  for (Index i = 0; i < counties.size(); ++i) {
    weights.push_back(input.areas[i] * input.areas[i]);
    largest_total = std::max(largest_total, means[i] * input.areas[i]);
  }

  const SurfacePlan plan(Context(), counties, {.weights = weights});
  const int samples = noise_share > 0 ? 200 : 1;
  std::mt19937_64 engine(1);
  std::normal_distribution<double> normal;
  std::array<double, 2> coverage{};
  const auto sample = [&] {
    std::vector<double> values = means;
    for (Index i = 0; i < counties.size(); ++i)
      values[i] += noise_share * largest_total * normal(engine) / input.areas[i];
    const SurfaceFit fit =
        plan.fit(values, noise_share > 0 ? SmoothingOptions{} : SmoothingOptions{.lambda = 0});
    for (std::size_t k = 0; k < (noise_share > 0 ? 2 : 1); ++k) {
      const std::vector<double> expected = true_values(targets[k]);
      const std::vector<double> found = fit.evaluate(targets[k]);
      const std::vector<double> errors = fit.standard_errors(targets[k]);
      for (std::size_t j = 0; j < found.size(); ++j) {
        if (std::abs(found[j] - expected[j]) <= 1.96 * errors[j])
          coverage[k] += 1.0 / samples / static_cast<double>(found.size());
      }
    }
  };
  Finding finding{best_seconds(sample, samples), {{"points", coverage[0]}}};
  if (noise_share > 0) finding.figures["counties"] = coverage[1];
  return finding;
}

const bool fit_benchmarks = add_benchmark("fit/against_fields", against_fields) &&
                            add_benchmark("map/stored_plan", stored_plan) &&
                            add_benchmark("map/error_raster", error_raster) &&
                            add_benchmark("coverage/no_noise", [] { return two_bump_coverage(0); }) &&
                            add_benchmark("coverage/low_noise", [] { return two_bump_coverage(0.025); }) &&
                            add_benchmark("coverage/high_noise", [] { return two_bump_coverage(0.1125); });

}  // namespace
}  // namespace lamina::benchmarks
