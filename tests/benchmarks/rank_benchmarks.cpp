#include <fstream>
#include <future>
#include <nlohmann/json.hpp>

#include "tests/benchmarks/measure.hpp"
#include "tests/benchmarks/voronoi_map.hpp"
#include "tests/support/generated_data.hpp"
#include "tests/support/mpi.hpp"
#include "tests/support/numbers.hpp"
#include "tests/support/two_populations.hpp"

// Each rank has one thread. Past two the cores may be shared, so what counts is a rank's processor time
// outside its messages.
namespace lamina::benchmarks {
namespace {

using testing::Words;
using testing::operator+;  // NOLINT(misc-unused-using-decls): the check misses operators

/// The whole command, from the launcher's start to the files on disk; and the most that any rank took.
struct RankedCost {
  double seconds = 0;
  double work_seconds = 0;
  double gigabytes = 0;
  double sent_gigabytes = 0;
  nlohmann::json stages;
};

RankedCost cost_on(int ranks, const Words& words, bool two_nodes = false) {
  const testing::TemporaryFolder folder;
  const Words line = words + Words{"--threads", "1"};
  RankedCost cost;
  if (ranks == 1) {
    const ProcessCost alone = command_cost(line, 1, folder / "out");
    cost = {alone.seconds, alone.seconds, alone.gigabytes};
  } else {
    if (testing::on_ranks(ranks).empty()) throw std::runtime_error("lamina is built without MPI");
    cost.seconds = best_seconds(
        [&] {
          const testing::Outcome outcome = testing::run_lamina(folder.path(), line + Words{"-o", "out"},
                                                               testing::on_ranks(ranks, two_nodes));
          if (outcome.status != 0)
            throw std::runtime_error("no run on several ranks: " + outcome.out + outcome.err);
        },
        1);
  }
  const auto summary = nlohmann::json::parse(std::ifstream(folder / "out/summary.json"));
  for (const auto& rank : summary.value("by_rank", nlohmann::json::array())) {
    cost.work_seconds = std::max(cost.work_seconds, rank["work_seconds"].get<double>());
    cost.gigabytes = std::max(cost.gigabytes, rank["peak_bytes"].get<double>() / 1e9);
    cost.sent_gigabytes = std::max(cost.sent_gigabytes, rank["sent_bytes"].get<double>() / 1e9);
  }
  cost.stages = summary["seconds"];
  return cost;
}

/// One rank's cost while a second job of the same kind takes the other core, as a second rank would.
RankedCost cost_beside_twin(const Words& words) {
  std::future<RankedCost> twin = std::async(std::launch::async, [&] { return cost_on(1, words); });
  const RankedCost cost = cost_on(1, words);
  return std::max(cost, twin.get(), [](const auto& a, const auto& b) { return a.seconds < b.seconds; });
}

Finding shares_of_one_rank(int ranks, const Words& words, bool two_nodes, const char* target) {
  const RankedCost one = cost_on(1, words);
  const RankedCost many = cost_on(ranks, words, two_nodes);
  Finding found{many.seconds,
                {{"one_rank_seconds", one.seconds},
                 {"one_rank_GB", one.gigabytes},
                 {"time", many.seconds / one.seconds},
                 {"work", many.work_seconds / one.work_seconds},
                 {"memory", many.gigabytes / one.gigabytes},
                 {"sent_GB", many.sent_gigabytes}},
                target};
  if (two_nodes) found.figures["time_over_twins"] = many.seconds / cost_beside_twin(words).seconds;
  return found;
}

Finding communes_on_two_nodes() {
  return shares_of_one_rank(2,
                            {"map", data_path("france_communes.fgb"), "--value", "log_density", "--grid",
                             "4096", "--lambda", "gcv"},
                            true, "time <= 0.6, memory <= 0.65");
}

Finding quarter_million_on_eight() {
  const testing::TemporaryFolder folder;
  write_voronoi_map(folder / "regions.fgb", 250'000, 1);
  return shares_of_one_rank(8, {"map", folder / "regions.fgb", "--value", "value", "--grid", "4096"}, false,
                            "work <= 0.25, memory <= 0.25");
}

Finding dense_fit_on_four() {
  const testing::TemporaryFolder folder;
  const std::vector<double> numbers = testing::uniform_numbers(1, Index{3} * 8000);
  std::string table = "x,y,z\n";
  for (auto row = numbers.begin(); row != numbers.end(); row += 3)
    table += fmt::format("{},{},{}\n", row[0], row[1], testing::rolling_hills(row[0], row[1]) + row[2]);
  folder.write("points.csv", table);
  return shares_of_one_rank(4,
                            {"fit", folder / "points.csv", "--coords", "x,y", "--value", "z", "--solver",
                             "dense", "--lambda", "gcv"},
                            false, "memory <= 0.4");
}

Finding sweep_on_two_nodes() {
  return shares_of_one_rank(
      2, {"sweep", LAMINA_SOURCE_DIR "/jobs/studies/two_bumps.toml", "--replicates", "1000000"}, true,
      "time <= 1 / 1.8");
}

/// The stage that holds the search and the final fit, from the command's own summary.
Finding constrained_search_on_ranks() {
  const testing::TemporaryFolder folder;
  const testing::TwoPopulations data(1, 1250);
  std::string table = "x,y,label\n";
  for (Index i = 0; i < data.sites.size(); ++i)
    table += fmt::format("{},{},{}\n", data.sites.node(i)[0], data.sites.node(i)[1], data.labels[i]);
  folder.write("points.csv", table);
  const auto seconds_on = [&](int ranks) {
    const Words words{"classify", folder / "points.csv", "--coords", "x,y", "--label", "label", "--lambda",
                      "gcv"};
    return cost_on(ranks, words).stages["constraints"].get<double>();
  };
  const double two = std::min(seconds_on(2), seconds_on(2));
  return {two, {{"speed_up", std::min(seconds_on(1), seconds_on(1)) / two}}, "speed_up >= 1.6"};
}

const bool rank_benchmarks = add_benchmark("ranks/communes", communes_on_two_nodes) &&
                             add_benchmark("ranks/dense", dense_fit_on_four) &&
                             add_benchmark("ranks/sweep", sweep_on_two_nodes) &&
                             add_benchmark("ranks/constrained_search", constrained_search_on_ranks) &&
                             add_benchmark("huge/ranks_quarter_million", quarter_million_on_eight);

}  // namespace
}  // namespace lamina::benchmarks
