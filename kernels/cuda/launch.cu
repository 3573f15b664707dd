#include <cuda_runtime.h>

#include "kernels/bodies/dispatch.hpp"
#include "kernels/bodies/thread_lanes.hpp"
#include "kernels/cuda/cuda_calls.hpp"

namespace lamina::kernels {
namespace {

/// A quarter of a warp. Its loads of consecutive doubles fill two whole 32-byte sectors.
struct QuarterWarp {
  static constexpr int size = most_lanes;

#ifdef __CUDA_ARCH__
  LAMINA_INLINE static int lane() { return static_cast<int>(threadIdx.x % size); }
  LAMINA_INLINE static unsigned members() { return 0xffU << (threadIdx.x % 32 / size * size); }
  LAMINA_INLINE static void sync() { __syncwarp(members()); }
  LAMINA_INLINE static double exchange(double value, int bits) {
    return __shfl_xor_sync(members(), value, bits);
  }
#else
  // The bodies are also parsed for the host, which never runs them with this team.
  LAMINA_INLINE static int lane() { return 0; }
  LAMINA_INLINE static void sync() {}
  LAMINA_INLINE static double exchange(double value, int /*bits*/) { return value; }
#endif
};

constexpr int teams_per_block = 8;
constexpr int threads_per_block = teams_per_block * QuarterWarp::size;

template <class KernelBody>
__global__ void __launch_bounds__(threads_per_block, 4)
    run_teams(const __grid_constant__ KernelBody body, Index first, Index count) {
  // An odd number of 64-byte rows puts neighbouring teams on different banks.
  constexpr int stride = (KernelBody::scratch / most_lanes | 1) * most_lanes;
  __shared__ double scratch[teams_per_block * stride];
  const int team = static_cast<int>(threadIdx.x / QuarterWarp::size);
  const Index item = first + Index{blockIdx.x} * teams_per_block + team;
  if (item < count) body.template run_item<ThreadLanes<QuarterWarp>>(item, scratch + team * stride);
}

struct GridLauncher {
  Index count;
  cudaError_t* status;

  template <class KernelBody>
  void operator()(KernelBody body) const {
    constexpr Index most_items = Index{1} << 32;
    for (Index first = 0; first < count && *status == cudaSuccess; first += most_items) {
      const auto blocks =
          static_cast<unsigned>((smaller(most_items, count - first) + teams_per_block - 1) / teams_per_block);
      run_teams<<<blocks, threads_per_block>>>(body, first, count);
      *status = cudaGetLastError();
    }
  }
};

}  // namespace

cudaError_t launch_on_device(const Kernel& kernel, Index count) {
  cudaError_t status = cudaSuccess;
  dispatch(kernel, GridLauncher{count, &status});
  return status;
}

}  // namespace lamina::kernels
