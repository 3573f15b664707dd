#include "lamina/selftest/selftest.hpp"

#include <fmt/format.h>

#include <cstdio>

#include "drivers/cli/command.hpp"
#include "drivers/runtime/launch.hpp"
#include "kernels/backends.hpp"
#include "lamina/core/error.hpp"
#include "lamina/core/limits.hpp"

namespace lamina::cli {
namespace {

using Verdict = BackendTest::Verdict;

void print_backend_test(const std::string& name, const BackendTest& test) {
  const char* verdict = test.verdict == Verdict::passed   ? "passed"
                        : test.verdict == Verdict::failed ? "FAILED"
                                                          : "skipped";
  fmt::print("{}: {} ({})\n", name, verdict, test.detail);
  if (!test.checks.empty()) fmt::print("  {:<26}{:>9}{:>9}{:>9}\n", "check", "error", "limit", "seconds");
  for (const SelfCheck& check : test.checks) {
    if (check.exception.empty()) {
      fmt::print("  {:<26}{:>9.2g}{:>9.2g}{:>9.3f}  {}\n", check.name, check.error, check.limit,
                 check.seconds, check.passed() ? "ok" : "FAILED");
    } else {
      fmt::print("  {:<26}FAILED: {}\n", check.name, check.exception);
    }
  }
  // A log then keeps these lines even if the next back end's driver ends the process.
  std::fflush(stdout);
}

void run_selftest(const Arguments& arguments) {
  const std::vector<kernels::BackendMaker> makers = kernels::backend_makers(launch().node);
  std::vector<std::string> choices{"auto"};
  for (const kernels::BackendMaker& maker : makers) choices.push_back(maker.name);
  const std::string chosen = arguments.choice("--backend", choices);
  const auto threads = static_cast<int>(arguments.integer("--threads", 1, limits::threads).value_or(0));

  std::string failures;
  for (const kernels::BackendMaker& maker : makers) {
    if (chosen != "auto" && chosen != maker.name) continue;
    const BackendTest test = self_test(maker, threads);
    if (test.verdict == Verdict::skipped && chosen == maker.name) {
      throw InputError(fmt::format("the {} back end {}; see lamina info", maker.name,
                                   maker.make ? "is built, but cannot be used here: " + test.detail
                                              : "is not built into this lamina"));
    }
    print_backend_test(maker.name, test);
    if (test.verdict == Verdict::failed) failures += (failures.empty() ? "" : " and ") + maker.name;
  }
  if (!failures.empty()) {
    throw BackendError(
        fmt::format("the self-test failed on {}; give --backend one that passed, or rebuild", failures));
  }
}

}  // namespace

Command selftest_command() {
  return {
      .name = "selftest",
      .purpose = "Check each usable back end against plain sums, and show errors and timings.",
      .example = "lamina selftest --backend cuda",
      .groups = {{"Running",
                  {{"--backend", "NAME", "cpu, cuda or kokkos; auto (default) checks all that are usable"},
                   {"--threads", "N", "default: the cores that the process may use"}}}},
      .run = run_selftest};
}

}  // namespace lamina::cli
