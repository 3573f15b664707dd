#include "kernels/backends.hpp"
#include "kernels/cuda/cuda_calls.hpp"
#include "kernels/dense_algebra.hpp"
#include "kernels/device_array.hpp"
#include "kernels/kernel.hpp"
#include "lamina/core/error.hpp"
#include "lamina/selftest/selftest.hpp"
#include "lamina/surface/detail/solver_choice.hpp"
#include "tests/cuda/fiber_team.hpp"
#include "tests/cuda/stand_in_fixture.hpp"

namespace lamina::testing {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::ThrowsMessage;

class CudaFaults : public OnStandIn {
 protected:
  static void small_map() {
    const SurfaceFit fit = SurfacePlan(gpu(), squares(3, 12)).fit(uniform_numbers(2, 9), {.lambda = 1e-4});
    std::ignore = fit.evaluate(unit_grid(12));
    std::ignore = fit.standard_errors(sites(2));
  }

  /// Fails each call of one kind in turn. None may spoil the run that follows it.
  template <class Expected>
  static void expect_each_failure(StandInOptions options, const char* message) {
    set_stand_in({});
    small_map();
    const Index calls = stand_in_counts().calls[options.failing];
    ASSERT_GT(calls, 0);
    for (; options.failing_after < calls; ++options.failing_after) {
      set_stand_in(options);
      ASSERT_THAT(&small_map, ThrowsMessage<Expected>(HasSubstr(message))) << options.failing_after;
      expect_nothing_live();
    }
    set_stand_in({});
    small_map();
  }
};

TEST_F(CudaFaults, EachFailedAllocationIsALimitError) {
  expect_each_failure<LimitError>({.failing = StandInCall::allocate}, "the GPU is out of memory");
}

TEST_F(CudaFaults, EachFailedRuntimeCallIsABackendError) {
  expect_each_failure<BackendError>({.failing = StandInCall::device_count}, "counting the devices");
  expect_each_failure<BackendError>({.failing = StandInCall::device_properties}, "properties");
  expect_each_failure<BackendError>({.failing = StandInCall::memory_info}, "free memory");
  expect_each_failure<BackendError>({.failing = StandInCall::copy}, "copying");
  expect_each_failure<BackendError>({.failing = StandInCall::launch}, "launching");
  expect_each_failure<BackendError>({.failing = StandInCall::libraries}, "cannot be loaded");
}

TEST_F(CudaFaults, EachFailedLibraryCallNamesItsCause) {
  for (const StandInCall call : {StandInCall::create, StandInCall::blas, StandInCall::solver}) {
    expect_each_failure<BackendError>({.failing = call}, "failed with status");
    expect_each_failure<LimitError>({.failing = call, .library_out_of_memory = true}, "out of memory in cu");
  }
}

TEST_F(CudaFaults, ADeviceThatCannotBeSelectedStillFreesItsArrays) {
  kernels::DeviceArray<double> array(make_stand_in_backend()->memory(), 3);
  for (const StandInCall call : {StandInCall::fill, StandInCall::set_device}) {
    set_stand_in({.failing = call});
    EXPECT_THROW(array.zero(), BackendError);
  }
  set_stand_in({.failing = StandInCall::set_device});
  array = {};
  expect_nothing_live();
  set_stand_in({});
  small_map();
}

TEST_F(CudaFaults, BothSignsOfInfoAreErrors) {
  set_stand_in({.info = 3});
  EXPECT_THAT(&small_map, ThrowsMessage<NumericalError>(HasSubstr("did not converge (info 3)")));
  set_stand_in({.info = -5});
  EXPECT_THAT(&small_map, ThrowsMessage<BackendError>(HasSubstr("argument 5")));
}

TEST_F(CudaFaults, WithoutADeviceNoLibraryIsOpened) {
  set_stand_in({.devices = 0});
  EXPECT_THAT(&small_map, ThrowsMessage<BackendError>(HasSubstr("no CUDA device was found")));
  EXPECT_EQ(stand_in_counts().calls[StandInCall::libraries], 0);
}

TEST_F(CudaFaults, AnOldDriverFailsTheSelfTestAndAMissingOneSkipsIt) {
  const kernels::BackendMaker maker{"cuda", true, [](int) { return make_stand_in_backend(); }};
  set_stand_in({.driver = 11'040});
  EXPECT_EQ(self_test(maker).verdict, BackendTest::Verdict::failed);
  EXPECT_THAT(self_test(maker).detail, HasSubstr("driver serves CUDA 11.4"));
  set_stand_in({.driver = 0});
  EXPECT_EQ(self_test(maker).verdict, BackendTest::Verdict::skipped);
}

TEST_F(CudaFaults, TasksTakeDevicesInTurnAndDivideTheirMemory) {
  const auto device_and_bytes = [](int visible, NodeShare share) {
    set_stand_in({.capacity = 600, .devices = visible});
    const Index bytes = make_stand_in_backend(share)->memory()->available();
    return std::pair(stand_in_counts().last_device, static_cast<int>(bytes));
  };
  EXPECT_EQ(device_and_bytes(2, {.place = 4, .tasks = 5}), std::pair(0, 200));
  EXPECT_EQ(device_and_bytes(2, {.place = 3, .tasks = 5}), std::pair(1, 300));
  EXPECT_EQ(device_and_bytes(1, {.place = 3, .tasks = 4, .gpus = 4}), std::pair(0, 600));
}

TEST_F(CudaFaults, WhatCannotFitIsRefusedBeforeAnyKernel) {
  const auto plan = [] { std::ignore = SurfacePlan(gpu(), sites(500)); };
  set_stand_in({.capacity = 4'000'000});
  EXPECT_THAT(plan, ThrowsMessage<LimitError>(AllOf(HasSubstr("needs about"), HasSubstr("cpu back end"))));
  EXPECT_EQ(stand_in_counts().peak_bytes, 0);
  set_stand_in({.largest_order = 400});
  EXPECT_THAT(plan, ThrowsMessage<LimitError>(AllOf(HasSubstr("order 500"), HasSubstr("cpu back end"))));
  EXPECT_THAT(stand_in_counts().launches, IsEmpty());
}

TEST_F(CudaFaults, WhatIsNotRefusedFits) {
  for (const Functionals& data :
       {sites(150), squares(3, 60), region_means(random_regions(3, 30), unit_grid(60))}) {
    bool fitted = false;
    for (Index capacity = 100'000; !fitted; capacity += capacity / 20) {
      set_stand_in({.capacity = capacity});
      try {
        std::ignore = SurfacePlan(gpu(), data).fit(uniform_numbers(2, data.size())).evaluate(unit_grid(60));
        fitted = true;
      } catch (const LimitError& error) {
        EXPECT_EQ(stand_in_counts().peak_bytes, 0)
            << data.size() << " in " << capacity << ": " << error.what();
      }
    }
  }
}

class CudaStandInDeathTest : public OnStandIn {
 protected:
  CudaStandInDeathTest() { GTEST_FLAG_SET(death_test_style, "threadsafe"); }
};

TEST_F(CudaStandInDeathTest, TheHostCannotReadDeviceMemory) {
  const kernels::DeviceArray<double> array(make_stand_in_backend()->memory(), std::vector{1.0});
  EXPECT_THAT(array.to_host(), ElementsAre(1.0));
  const volatile double* value = array.data();
  EXPECT_DEATH(std::ignore = double{*value}, "");
}

TEST_F(CudaStandInDeathTest, WrongPointersAreCaught) {
  const auto backend = make_stand_in_backend();
  kernels::DeviceArray<double> array(backend->memory(), 1);
  std::vector<double> host(2);
  EXPECT_DEATH(array.download(host), "one live device allocation");
  EXPECT_DEATH(array.download({array.data(), 1}), "host pointer");
  EXPECT_DEATH(backend->launch({kernels::AddScaled{.from = host.data()}}, 1), "one live device allocation");
}

TEST_F(CudaStandInDeathTest, DivergentLanesAreCaught) {
  const auto leader_alone_waits = [] {
    if (FiberTeam::lane() == 0) FiberTeam::sync();
  };
  EXPECT_DEATH(FiberTeam(false).run(leader_alone_waits), "diverge");
}

class CudaAutomatic : public OnStandIn {
 protected:
  static Context automatic() {
    return {{.threads = 1},
            std::vector<kernels::BackendMaker>{{"cuda", true, [](int) { return make_stand_in_backend(); }}}};
  }
  static Context for_large_work(const Context& context) {
    return context.suited_to(1000, "the fit", [](const kernels::Backend&) { return 1e9; });
  }
};

TEST_F(CudaAutomatic, SmallWorkNeverTouchesTheDevice) {
  const Context context = automatic();
  std::ignore = SurfacePlan(context, sites(100)).fit(uniform_numbers(2, 100));
  EXPECT_EQ(context.backend_name(), "cpu");
  EXPECT_THAT(stand_in_counts().calls, IsEmpty());
}

TEST_F(CudaAutomatic, LargeWorkTakesASoundDeviceAfterOneCheck) {
  set_stand_in({.lanes = StandInLanes::descending});
  const Context context = automatic();
  EXPECT_EQ(for_large_work(context).backend().name(), "cuda");
  EXPECT_EQ(for_large_work(context).backend().name(), "cuda");
  EXPECT_EQ(stand_in_counts().launches["near_pairs 1"], 1);
  EXPECT_EQ(context.backend_name(), "cuda");
  EXPECT_THAT(context.warnings(), IsEmpty());
}

TEST_F(CudaAutomatic, TheEigensolveOfTheUsCountiesTakesTheDeviceOnManyThreads) {
  const auto backend_for = [](std::optional<double> only_lambda) {
    const Context context({.threads = 32}, std::vector<kernels::BackendMaker>{
                                               {"cuda", true, [](int) { return make_stand_in_backend(); }}});
    Functionals data = sites(3106);
    return context_for(context, data, 2, false, {.only_lambda = only_lambda}).backend().name();
  };
  EXPECT_EQ(backend_for(std::nullopt), "cuda");
  EXPECT_EQ(backend_for(1), "cpu");
}

TEST_F(CudaAutomatic, AnUnfitDeviceIsPassedOverWithAWarning) {
  for (const auto& [options, cause] :
       {std::pair(StandInOptions{.eigenvalue_error = 1e-9}, "differ from the CPU's"),
        {{.eigenvalue_error = std::numeric_limits<double>::quiet_NaN()}, "differ from the CPU's"},
        {{.failing = StandInCall::launch}, "launching direct_sums"},
        {{.info = 1}, "did not converge"},
        {{.driver = 11'040}, "update the driver"},
        {{.capacity = 1000}, "out of memory"},
        {{.capacity = 1'000'000}, "the fit needs about"}}) {
    set_stand_in(options);
    const Context context = automatic();
    EXPECT_EQ(for_large_work(context).backend().name(), "cpu");
    EXPECT_EQ(context.backend_name(), "cpu");
    EXPECT_THAT(context.warnings(), ElementsAre(HasSubstr(cause)));
  }
}

TEST_F(CudaAutomatic, ANodeWithoutADeviceTakesTheCpuQuietly) {
  set_stand_in({.devices = 0});
  const Context context = automatic();
  EXPECT_EQ(for_large_work(context).backend().name(), "cpu");
  EXPECT_THAT(context.warnings(), IsEmpty());
}

TEST(CudaLibraries, HaveEverySymbol) {
  try {
    EXPECT_NE(kernels::real_cuda().libraries().syevd, nullptr);
  } catch (const BackendError& error) {
    ASSERT_THAT(error.what(), HasSubstr("cannot be loaded"));
    GTEST_SKIP() << error.what();
  }
}

}  // namespace
}  // namespace lamina::testing
