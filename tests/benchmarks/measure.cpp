#include "tests/benchmarks/measure.hpp"

#include <chrono>
#include <map>

#include "tests/support/command.hpp"
#include "tests/support/numbers.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): LAPACK's own name
extern "C" void dsyevd_(const char* job, const char* triangle, const int* n, double* a, const int* stride,
                        double* values, double* work, const int* work_size, int* integers,
                        const int* integers_size, int* info, std::size_t, std::size_t);

namespace lamina::benchmarks {

double best_seconds(const std::function<void()>& work, int repeats) {
  double best = std::numeric_limits<double>::infinity();
  for (int repeat = 0; repeat < repeats; ++repeat) {
    const auto start = std::chrono::steady_clock::now();
    work();
    best = std::min(best, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  return best;
}

// The peak comes from GNU time: a child of this process would inherit its high-water mark.
ProcessCost process_cost(const std::vector<std::string>& words, int repeats) {
  const testing::TemporaryFolder folder;
  std::string line = "/usr/bin/time -f %M -o " + testing::shell_quoted(folder / "peak");
  for (const std::string& word : words) line += " " + testing::shell_quoted(word);
  line += " >" + testing::shell_quoted(folder / "log") + " 2>&1";
  const double seconds = best_seconds(
      [&] {
        if (std::system(line.c_str()) != 0) {
          throw std::runtime_error(words[0] + " failed: " + testing::read_file(folder / "log"));
        }
      },
      repeats);
  return {seconds, std::stod(testing::read_file(folder / "peak")) * 1024 / 1e9,
          testing::read_file(folder / "log")};
}

ProcessCost command_cost(std::vector<std::string> words, int repeats, const std::string& folder) {
  const testing::TemporaryFolder scratch;
  words.insert(words.begin(), LAMINA_COMMAND);
  words.insert(words.end(), {"-o", folder.empty() ? (scratch / "out").string() : folder, "--overwrite"});
  return process_cost(words, repeats);
}

double dsyevd_seconds(Index order) {
  static std::map<Index, double> known;
  if (known.contains(order)) return known[order];
  const int n = static_cast<int>(order);
  const int work_size = 1 + 6 * n + 2 * n * n;
  const int integers_size = 3 + 5 * n;
  std::vector<double> values(n);
  std::vector<double> work(work_size);
  std::vector<int> integers(integers_size);
  std::vector<double> matrix = testing::uniform_numbers(1, order * order, -1, 1);
  int info = 0;
  const double seconds = best_seconds(
      [&] {
        dsyevd_("V", "L", &n, matrix.data(), &n, values.data(), work.data(), &work_size, integers.data(),
                &integers_size, &info, 1, 1);
      },
      1);
  if (info != 0) throw std::runtime_error("dsyevd failed");
  return known[order] = seconds;
}

std::string data_path(const std::string& name) {
  const auto path = testing::real_data(name);
  if (!std::filesystem::exists(path)) throw std::runtime_error(name + " is not in LAMINA_TEST_DATA");
  return path;
}

bool add_benchmark(const char* name, const std::function<Finding()>& measure) {
  const auto run = [measure](benchmark::State& state) {
    for ([[maybe_unused]] auto once : state) {
      try {
        const Finding finding = measure();
        state.SetIterationTime(finding.seconds);
        state.counters = finding.figures;
        state.SetLabel(finding.target.empty() ? "" : "target: " + finding.target);
      } catch (const std::exception& error) {
        state.SkipWithError(error.what());
        break;
      }
    }
  };
  benchmark::RegisterBenchmark(name, run)->Iterations(1)->UseManualTime()->Unit(benchmark::kSecond);
  return true;
}

}  // namespace lamina::benchmarks
