#include "lamina/selftest/selftest.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "kernels/cpu/cpu_backend.hpp"
#include "lamina/core/error.hpp"
#include "tests/backends/suite.hpp"
#include "tests/support/faulty_backend.hpp"

namespace lamina::testing {
namespace {

using Verdict = BackendTest::Verdict;

BackendTest test_with(Fault fault) {
  return self_test(
      kernels::BackendMaker{"faulty", true, [fault](int) { return std::make_shared<FaultyBackend>(fault); }},
      1);
}

void expect_every_check_fails(const BackendTest& test) {
  EXPECT_EQ(test.verdict, Verdict::failed);
  EXPECT_EQ(test.checks.size(), 9U);
  for (const SelfCheck& check : test.checks) EXPECT_FALSE(check.passed()) << check.name;
}

TEST_P(OnBackend, PassesTheSelfTest) {
  for (const SelfCheck& check : self_test(context())) {
    EXPECT_TRUE(check.passed()) << check.name << ": " << check.error << " " << check.exception;
  }
}

TEST(SelfTest, PassesTheFaultyDeviceWithoutItsFault) {
  EXPECT_EQ(test_with([](std::span<double>) {}).verdict, Verdict::passed);
}

TEST(SelfTest, FailsSinglePrecision) {
  expect_every_check_fails(test_with([](std::span<double> values) {
    for (double& value : values) value = static_cast<float>(value);
  }));
}

TEST(SelfTest, FailsASingleNan) {
  expect_every_check_fails(test_with([](std::span<double> values) { values.front() = std::nan(""); }));
}

TEST(SelfTest, ReportsWhatEachCheckThrows) {
  const BackendTest test = test_with([](std::span<double>) { throw BackendError("the device is lost"); });
  expect_every_check_fails(test);
  for (const SelfCheck& check : test.checks) EXPECT_EQ(check.exception, "the device is lost");
}

template <class Thrown>
std::shared_ptr<const kernels::Backend> refuse_to_start(int /*threads*/) {
  throw Thrown("the cause");
}

TEST(SelfTest, SkipsOnlyWhatIsNotBuiltOrHasNoDevice) {
  const auto outcome = [](const kernels::BackendMaker& maker) {
    const BackendTest test = self_test(maker);
    return std::pair(test.verdict, test.detail);
  };
  using Outcome = std::pair<Verdict, std::string>;
  EXPECT_EQ(outcome({"absent"}), Outcome(Verdict::skipped, "not built"));
  EXPECT_EQ(outcome({"idle", true, refuse_to_start<kernels::NoDeviceError>}),
            Outcome(Verdict::skipped, "the cause"));
  EXPECT_EQ(outcome({"faulty", true, refuse_to_start<BackendError>}), Outcome(Verdict::failed, "the cause"));
  EXPECT_EQ(outcome({"broken", true, refuse_to_start<std::logic_error>}),
            Outcome(Verdict::failed, "the cause"));
}

}  // namespace
}  // namespace lamina::testing
