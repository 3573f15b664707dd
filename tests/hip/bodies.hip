// Compiles every kernel body for an AMD GPU, with one item to a thread as under Kokkos. It is never run.
#include <hip/hip_runtime.h>

#include "kernels/bodies/dispatch.hpp"

namespace lamina::kernels {

template <class KernelBody>
__global__ void run_item(KernelBody body) {
  double scratch[KernelBody::scratch];
  body.template run_item<SingleLane>(blockIdx.x * blockDim.x + threadIdx.x, scratch);
}

void launch_each_body(const Kernel& kernel) {
  dispatch(kernel, [](auto body) { run_item<<<1, 1>>>(body); });
}

}  // namespace lamina::kernels
