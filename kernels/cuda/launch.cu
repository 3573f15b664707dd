#include <cuda_runtime.h>

#include "kernels/bodies/dispatch.hpp"
#include "kernels/cuda/cuda_calls.hpp"
#include "kernels/cuda/teams.cuh"

namespace lamina::kernels {
namespace {

template <class KernelBody>
__global__ void __launch_bounds__(threads_per_block, 4)
    run_teams(const __grid_constant__ KernelBody body, Index first, Index count) {
  __shared__ double scratch[teams_per_block * team_scratch<KernelBody>];
  run_in_block(body, static_cast<int>(threadIdx.x), first + Index{blockIdx.x} * teams_per_block, count,
               scratch);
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
