#include "lamina/selftest/selftest.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/dense_algebra.hpp"
#include "lamina/core/error.hpp"
#include "tests/backends/suite.hpp"

namespace lamina::testing {
namespace {

using kernels::ConstMatrixView;
using kernels::MatrixView;
using Verdict = BackendTest::Verdict;
using Fault = void (*)(std::span<double>);

/// Poses as a device's memory, and spoils what is read back from it.
class FaultyMemory : public kernels::Memory {
 public:
  explicit FaultyMemory(Fault fault) : fault_(fault) {}

  [[nodiscard]] bool is_host() const override { return false; }
  [[nodiscard]] Index available() const override { return Index{1} << 32; }
  [[nodiscard]] void* allocate(std::size_t bytes) const override { return host_->allocate(bytes); }
  void release(void* data) const noexcept override { host_->release(data); }
  void upload(void* to, const void* host, std::size_t bytes) const override {
    host_->upload(to, host, bytes);
  }
  void download(void* host, const void* from, std::size_t bytes) const override {
    host_->download(host, from, bytes);
    fault_({static_cast<double*>(host), bytes / sizeof(double)});
  }
  void copy(void* to, const void* from, std::size_t bytes) const override { host_->copy(to, from, bytes); }
  void zero(void* data, std::size_t bytes) const override { host_->zero(data, bytes); }

 private:
  Fault fault_;
  kernels::MemoryHandle host_ = kernels::host_memory();
};

/// The CPU's kernels and algebra, in such memory.
class FaultyBackend : public kernels::Backend, kernels::DenseAlgebra {
 public:
  explicit FaultyBackend(Fault fault) : memory_(std::make_shared<FaultyMemory>(fault)) {}

  [[nodiscard]] std::string name() const override { return "faulty"; }
  [[nodiscard]] std::string device() const override { return "a faulty device"; }
  [[nodiscard]] kernels::MemoryHandle memory() const override { return memory_; }
  void launch(const kernels::Kernel& kernel, Index count) const override { cpu_->launch(kernel, count); }
  [[nodiscard]] const DenseAlgebra& dense() const override { return *this; }

  void gemm(double alpha, ConstMatrixView a, kernels::Transpose op_a, ConstMatrixView b,
            kernels::Transpose op_b, double beta, MatrixView c) const override {
    cpu_->dense().gemm(alpha, a, op_a, b, op_b, beta, c);
  }
  void symm(ConstMatrixView a, kernels::Triangle triangle, ConstMatrixView b, MatrixView c) const override {
    cpu_->dense().symm(a, triangle, b, c);
  }
  void syr2k(double alpha, ConstMatrixView a, ConstMatrixView b, MatrixView c) const override {
    cpu_->dense().syr2k(alpha, a, b, c);
  }
  void scale_both_sides(ConstMatrixView a, const double* scales, MatrixView c) const override {
    cpu_->dense().scale_both_sides(a, scales, c);
  }
  void eigensystem(MatrixView a, double* values) const override { cpu_->dense().eigensystem(a, values); }
  [[nodiscard]] double eigensystem_workspace(Index /*order*/) const override { return 0; }

 private:
  kernels::MemoryHandle memory_;
  std::shared_ptr<const kernels::Backend> cpu_ = kernels::make_cpu_backend(1);
};

BackendTest test_with(Fault fault) {
  return self_test(
      kernels::BackendMaker{"faulty", true, [fault](int) { return std::make_shared<FaultyBackend>(fault); }},
      1);
}

void expect_every_check_fails(const BackendTest& test) {
  EXPECT_EQ(test.verdict, Verdict::failed);
  EXPECT_EQ(test.checks.size(), 8U);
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
