#pragma once

#include <benchmark/benchmark.h>

#include <functional>
#include <string>
#include <vector>

#include "lamina/core/index.hpp"

// Each benchmark times its subject and its yardstick in one run, and reports their ratio beside the target.
namespace lamina::benchmarks {

/// The least wall-clock time of some calls.
double best_seconds(const std::function<void()>& work, int repeats = 3);

struct ProcessCost {
  double seconds = 0;
  double gigabytes = 0;
  /// Standard output and standard error, of the last run.
  std::string printed;
};

/// The fastest of some runs of a program, with its peak memory. Throws if it fails.
ProcessCost process_cost(const std::vector<std::string>& words, int repeats = 3);

/// The same for the lamina command, writing to `folder`, or to one that is thrown away.
ProcessCost command_cost(std::vector<std::string> words, int repeats = 3, const std::string& folder = {});

/// One LAPACK dsyevd with vectors on a random symmetric matrix; measured once for each order.
double dsyevd_seconds(Index order);

/// The path of a real data set. Throws if it is absent.
std::string data_path(const std::string& name);

/// What a benchmark found: the time of its subject, other figures, and the target that they are held against.
struct Finding {
  double seconds = 0;
  benchmark::UserCounters figures;
  std::string target;
};

/// Registers a benchmark that runs once. An exception skips it with that message.
bool add_benchmark(const char* name, const std::function<Finding()>& measure);

}  // namespace lamina::benchmarks
