#pragma once

#include <fmt/format.h>

#include <memory>
#include <type_traits>

#include "kernels/cuda/cuda_calls.hpp"
#include "kernels/sparse_algebra.hpp"
#include "lamina/core/error.hpp"

// What the users of cuBLAS, cuSOLVER and cuSPARSE share.
namespace lamina::kernels {

inline void check_status(int status, bool out_of_memory, const char* routine) {
  if (out_of_memory)
    throw LimitError(
        fmt::format("the GPU is out of memory in {}; use a larger one or the cpu back end", routine));
  if (status != 0) {
    throw BackendError(fmt::format("{} failed with status {}; run lamina selftest, or use the cpu back end",
                                   routine, status));
  }
}

inline void check(cublasStatus_t status, const char* routine) {
  check_status(status, status == CUBLAS_STATUS_ALLOC_FAILED, routine);
}
inline void check(cusolverStatus_t status, const char* routine) {
  check_status(status, status == CUSOLVER_STATUS_ALLOC_FAILED, routine);
}
inline void check(cusparseStatus_t status, const char* routine) {
  check_status(status, status == CUSPARSE_STATUS_ALLOC_FAILED, routine);
}

template <class Handle>
using Owned = std::shared_ptr<std::remove_pointer_t<Handle>>;

template <class Handle, class Status, class... Parameters, class Destroy, class... Arguments>
Owned<Handle> create(Status (*make)(Handle*, Parameters...), Destroy destroy, const char* routine,
                     Arguments... arguments) {
  Handle handle = nullptr;
  check(make(&handle, arguments...), routine);
  return {handle, destroy};
}

/// cuSPARSE on arrays in `memory`, which must be on that device.
[[nodiscard]] std::unique_ptr<const SparseAlgebra> make_cuda_sparse(const CudaCalls& calls, int device,
                                                                    MemoryHandle memory);

}  // namespace lamina::kernels
