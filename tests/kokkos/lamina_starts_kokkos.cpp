#include <Kokkos_Core.hpp>
#include <cstdint>
#include <cstdlib>
#include <future>
#include <limits>

#include "kernels/device_array.hpp"
#include "kernels/kokkos/kokkos_backend.hpp"
#include "lamina/core/error.hpp"
#include "tests/kokkos/hill_map.hpp"

namespace lamina::testing {
namespace {

/// Destroyed after lamina's handler for exit has run, and before the array in it.
struct CheckAtExit {
  kernels::DeviceArray<double> array;
  ~CheckAtExit() {
    if (Kokkos::is_initialized()) std::abort();
  }
} at_exit;

Context on_kokkos() {
  return Context({.backend = BackendKind::kokkos, .threads = 2});
}

void expect_memory_outlives_its_backend() {
  const kernels::MemoryHandle memory = on_kokkos().backend().memory();
  EXPECT_FALSE(memory->is_host());
  kernels::DeviceArray<double> first(memory, std::vector<double>{1, 2, 3});
  EXPECT_EQ(reinterpret_cast<std::uintptr_t>(first.data()) % 64, 0U);
  at_exit.array = kernels::DeviceArray<double>(memory, 3);
  memory->copy(at_exit.array.data(), first.data(), 3 * sizeof(double));
  memory->zero(first.data(), 2 * sizeof(double));
  EXPECT_THAT(first.to_host(), ::testing::ElementsAre(0, 0, 3));
  EXPECT_THAT(at_exit.array.to_host(), ::testing::ElementsAre(1, 2, 3));

  for (const std::size_t bytes : {std::size_t{1} << 60U, std::numeric_limits<std::size_t>::max()})
    EXPECT_THROW(memory->release(memory->allocate(bytes)), LimitError);
}

void expect_threads_take_turns() {
  auto other = std::async(std::launch::async, [] { expect_map_as_on_cpu(on_kokkos()); });
  const Context context = on_kokkos();
  context.parallel_for(2, [&](Index /*thread*/) { expect_map_as_on_cpu(context); });
  other.get();
}

TEST(Kokkos, StartsOnDemandAndRunsUntilExit) {
  EXPECT_EQ(Context().backend_name(), "cpu");
  ASSERT_FALSE(Kokkos::is_initialized());
  expect_map_as_on_cpu(on_kokkos());
  EXPECT_TRUE(Kokkos::is_initialized());
  expect_map_as_on_cpu(on_kokkos());
  expect_memory_outlives_its_backend();
  expect_threads_take_turns();
}

}  // namespace
}  // namespace lamina::testing
