#include <Kokkos_Core.hpp>

#include "kernels/device_array.hpp"
#include "kernels/kokkos/kokkos_backend.hpp"
#include "lamina/core/error.hpp"
#include "tests/kokkos/hill_map.hpp"

namespace lamina::testing {
namespace {

struct AddIndex {
  KOKKOS_INLINE_FUNCTION void operator()(int i, int& total) const { total += i; }
};

TEST(Kokkos, BelongsToTheApplicationThatStartedIt) {
  Kokkos::initialize();
  expect_map_as_on_cpu(Context({.backend = BackendKind::kokkos}));

  ASSERT_TRUE(Kokkos::is_initialized());
  int total = 0;
  Kokkos::parallel_reduce("application", 101, AddIndex{}, total);
  EXPECT_EQ(total, 5050);

  const Context survivor({.backend = BackendKind::kokkos});
  const kernels::DeviceArray<double> array(survivor.backend().memory(), 100);
  Kokkos::finalize();

  const auto refuses = ::testing::ThrowsMessage<BackendError>(::testing::HasSubstr("has been finalised"));
  EXPECT_THAT([&] { return array.to_host(); }, refuses);
  EXPECT_THAT([&] { return hill_map(survivor); }, refuses);
  EXPECT_THAT([] { return kernels::make_kokkos_backend(1); }, refuses);
  EXPECT_FALSE(Kokkos::is_initialized());
}

}  // namespace
}  // namespace lamina::testing
