#include <iostream>
#include <nlohmann/json.hpp>

#include "tests/benchmarks/measure.hpp"
#include "tests/benchmarks/voronoi_map.hpp"
#include "tests/support/command.hpp"

namespace lamina::benchmarks {
namespace {

using testing::Words;
using testing::operator+;  // NOLINT(misc-unused-using-decls): the check misses operators

/// Runs a script of peers/ on the real data. Its figures are the JSON that it prints last.
Finding script_finding(const char* script, const Words& arguments, const char* target) {
  const testing::TemporaryFolder folder;
  const std::filesystem::path source = LAMINA_SOURCE_DIR;
  const std::filesystem::path covariate = data_path("us_postcodes.tif");
  const ProcessCost cost =
      process_cost(Words{source / "build-bench/python/bin/python", source / "tests/benchmarks/peers" / script,
                         LAMINA_COMMAND, covariate.parent_path(), folder.path()} +
                       arguments,
                   1);
  const std::size_t summary = cost.printed.rfind('{');
  std::clog << cost.printed.substr(0, summary);
  const auto figures =
      nlohmann::json::parse(cost.printed.substr(summary)).get<std::map<std::string, double>>();
  return {cost.seconds, {figures.begin(), figures.end()}, target};
}

Finding count_accuracy() {
  return script_finding(
      "counts.py", {},
      "mean_ratio <= 0.94, worst_ratio <= 1.01, postcodes_ratio <= 0.42, |noise_change| <= 0.05, "
      "mean_inside 0.90 to 0.98, least_inside >= 0.85");
}

bool add_risk_benchmark(const std::string& measure, const char* target) {
  return add_benchmark(("risk/" + measure).c_str(),
                       [=] { return script_finding("risks.py", {measure}, target); });
}

Finding count_time() {
  Finding finding{0, {}, "each over map's time <= 3"};
  const auto compare = [&](const char* name, const char* file, const char* column, const Words& join = {}) {
    const double seconds =
        command_cost(Words{"disaggregate", data_path(file), "--count", column} + join).seconds;
    finding.figures[name] =
        seconds / command_cost(Words{"map", data_path(file), "--value", column} + join).seconds;
    finding.seconds += seconds;
  };
  compare("wisconsin", "wisconsin_counties.geojson", "pop1990");
  compare("new_york", "ny_leukemia.gpkg", "pop1980");
  compare("us", "us_counties.geojson", "pop1990",
          {"--table", data_path("us_population.csv"), "--key", "fips"});
  compare("communes", "france_communes.fgb", "pop");
  return finding;
}

Finding quarter_million_counts() {
  const testing::TemporaryFolder folder;
  const std::string regions = folder / "regions.fgb";
  const std::string covariate = folder / "covariate.tif";
  write_voronoi_map(regions, 250'000, 1);
  write_voronoi_covariate(covariate);
  const ProcessCost map = command_cost({"map", regions, "--value", "value", "--grid", "4096"}, 1);
  const ProcessCost counts = command_cost(
      {"disaggregate", regions, "--count", "people", "--covariate", covariate, "--grid", "4096"}, 1);
  return {counts.seconds,
          {{"map_ratio", counts.seconds / map.seconds}, {"GB", counts.gigabytes}},
          "map_ratio <= 4, GB <= 8"};
}

const bool count_benchmarks = add_benchmark("counts/accuracy", count_accuracy) &&
                              add_benchmark("counts/time", count_time) &&
                              add_benchmark("huge/counts_quarter_million", quarter_million_counts);

const bool risk_benchmarks =
    add_risk_benchmark("held_out",
                       "scotland_over_spline <= 0.89, penn_over_spline <= 0.99, each over_mrf <= 1.02") &&
    add_risk_benchmark("coverage", "each 0.92 to 0.99") && add_risk_benchmark("us_time", "speedup >= 30") &&
    add_risk_benchmark("communes_time", "map_ratio <= 8, GB <= 3");

}  // namespace
}  // namespace lamina::benchmarks
