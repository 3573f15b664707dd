#include <fmt/format.h>
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "lamina/core/build_info.hpp"
#include "tests/cli/results.hpp"
#include "tests/support/numbers.hpp"

namespace lamina::testing {
namespace {

using ::testing::ContainsRegex;
using ::testing::HasSubstr;
using ::testing::Not;

class Backends : public CommandTest {
 protected:
  Backends() {
    write_regions(noisy_squares());
    const std::vector<double> numbers = uniform_numbers(1, 400);
    std::string table = "x,y,z,w\n";
    for (std::size_t i = 0; i < numbers.size(); i += 4) {
      table +=
          fmt::format("{},{},{},{}\n", numbers[i], numbers[i + 1],
                      std::sin(4 * numbers[i] + numbers[i + 1]) + 0.3 * numbers[i + 2], 1 + numbers[i + 3]);
    }
    folder.write("points.csv", table);
  }
};

/// The parameter names a back end other than cpu.
class NamedBackend : public Backends, public ::testing::WithParamInterface<std::string> {
 protected:
  using Numbers = std::map<std::string, std::vector<double>>;

  [[nodiscard]] Numbers results_on(const std::string& backend, const Words& command) const {
    EXPECT_TRUE(succeeded(lamina(command + Words{"--value", "z", "--grid", "48", "--se", "-o", "out",
                                                 "--overwrite", "--backend", backend})));
    EXPECT_EQ(summary().text("/backend"), backend);
    Numbers results{{"fitted", fitted()}, {"leverage", fitted("leverage")}};
    for (const std::string name : {"lambda", "edf", "sigma"})
      results[name] = {summary().number("/fits/0/" + name)};
    for (const char* name : {"surface.tif", "se.tif"}) {
      results[name] = Band(out(name)).values;
      std::ranges::replace_if(results[name], [](double value) { return std::isnan(value); }, 0.0);
    }
    return results;
  }

  void expect_as_on_cpu(const Words& command, double tolerance) const {
    const Numbers found = results_on(GetParam(), command);
    for (const auto& [name, expected] : results_on("cpu", command)) {
      EXPECT_LT(relative_difference(found.at(name), expected), tolerance) << name;
    }
  }

  const std::vector<BackendStatus> statuses = build_info().backends;
  const BackendStatus status = *std::ranges::find(statuses, GetParam(), &BackendStatus::name);
};

TEST_P(NamedBackend, MapAgreesWithTheCpu) {
  if (!status.usable) GTEST_SKIP() << status.name << ": " << status.detail;
  expect_as_on_cpu({"map", "regions.geojson", "--lambda", "1000"}, 1e-9);
  expect_as_on_cpu({"map", "regions.geojson", "--lambda", "gcv"}, 1e-6);
}

TEST_P(NamedBackend, FitAgreesWithTheCpu) {
  if (!status.usable) GTEST_SKIP() << status.name << ": " << status.detail;
  const Words fit{"fit", "points.csv", "--coords", "x,y", "--weights", "w", "--lambda"};
  expect_as_on_cpu(fit + Words{"1e-5"}, 1e-9);
  expect_as_on_cpu(fit + Words{"gcv"}, 1e-6);
}

TEST_P(NamedBackend, IsRefusedWithTheCauseIfUnusable) {
  if (status.usable) GTEST_SKIP() << status.name << " is usable here";
  const Words phrases{"the " + status.name + " back end", status.built ? "is built, but" : "is not built",
                      status.detail};
  EXPECT_TRUE(refused(map({"--backend", status.name}), phrases));
  EXPECT_TRUE(refused(lamina({"selftest", "--backend", status.name}), phrases));
  EXPECT_FALSE(std::filesystem::exists(folder / "out"));
}

INSTANTIATE_TEST_SUITE_P(Each, NamedBackend, ::testing::Values("cuda", "kokkos"),
                         [](const auto& named) { return named.param; });

TEST_F(Backends, AutoTakesTheCpuForSmallWork) {
  ASSERT_TRUE(succeeded(map({"--backend", "auto"})));
  EXPECT_EQ(summary().text("/backend"), "cpu");
}

TEST_F(Backends, InfoAndSelftestAccountForEach) {
  const std::string info = lamina({"info"}).out;
  const Outcome selftest = lamina({"selftest"});
  ASSERT_TRUE(succeeded(selftest));
  for (const BackendStatus& status : build_info().backends) {
    const std::string state = status.usable ? "built, usable (" : "built, not usable (" + status.detail;
    EXPECT_THAT(info, HasSubstr(status.name + ": " + (status.built ? state : "not built")));
    EXPECT_THAT(selftest.out,
                HasSubstr(status.name + (status.usable ? ": passed (" : ": skipped (" + status.detail)));
  }
}

TEST_F(Backends, SelftestOfOnePrintsErrorsLimitsAndTimes) {
  const Outcome outcome = lamina({"selftest", "--backend", "cpu", "--threads", "1"});
  ASSERT_TRUE(succeeded(outcome));
  EXPECT_THAT(outcome.out, ContainsRegex("check +error +limit +seconds\n"));
  EXPECT_THAT(outcome.out, ContainsRegex("Gram matrix, order 4 +[0-9.]+e-1[4-7] +1e-13 +[0-9.]+  ok\n"));
  EXPECT_THAT(outcome.out, Not(HasSubstr("cuda")));
  EXPECT_TRUE(refused(lamina({"selftest", "--backend", "tpu"}), {"cpu, cuda or kokkos"}));
  EXPECT_TRUE(refused(lamina({"selftest", "--threads", "0"}), {"--threads"}));
}

}  // namespace
}  // namespace lamina::testing
