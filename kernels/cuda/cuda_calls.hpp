#pragma once

#include <cublas_v2.h>
#include <cuda_runtime_api.h>
#include <cusolverDn.h>
#include <cusparse.h>

#include <memory>

#include "kernels/backends.hpp"

// Every call that the host side makes into CUDA, as tables. The libraries are opened only when a device is
// used, so one build runs with and without them; and tests can put a stand-in behind the tables.
namespace lamina::kernels {

/// Queues the kernel on the current device's default stream.
[[nodiscard]] cudaError_t launch_on_device(const Kernel& kernel, Index count);

struct CudaSparseCalls {
  decltype(&cusparseCreate) create;
  decltype(&cusparseDestroy) destroy;
  decltype(&cusparseCreateCsr) csr_create;
  decltype(&cusparseDestroySpMat) csr_destroy;
  decltype(&cusparseSpMatSetAttribute) set_attribute;
  decltype(&cusparseCreateDnMat) dense_create;
  decltype(&cusparseDestroyDnMat) dense_destroy;
  decltype(&cusparseSpMM_bufferSize) product_workspace;
  decltype(&cusparseSpMM) product;
  decltype(&cusparseSpSM_createDescr) solve_create;
  decltype(&cusparseSpSM_destroyDescr) solve_destroy;
  decltype(&cusparseSpSM_bufferSize) solve_workspace;
  decltype(&cusparseSpSM_analysis) analyse;
  decltype(&cusparseSpSM_solve) solve;
};

struct CudaLibraryCalls {
  decltype(&cublasCreate_v2) blas_create;
  decltype(&cublasDestroy_v2) blas_destroy;
  decltype(&cublasDgemm_v2_64) gemm;
  decltype(&cublasDsymm_v2_64) symm;
  decltype(&cublasDsyr2k_v2_64) syr2k;
  decltype(&cublasDdgmm_64) dgmm;
  decltype(&cusolverDnCreate) solver_create;
  decltype(&cusolverDnDestroy) solver_destroy;
  decltype(&cusolverDnCreateParams) parameters_create;
  decltype(&cusolverDnDestroyParams) parameters_destroy;
  decltype(&cusolverDnXsyevd_bufferSize) syevd_workspace;
  decltype(&cusolverDnXsyevd) syevd;
  decltype(&cusolverDnXpotrf_bufferSize) potrf_workspace;
  decltype(&cusolverDnXpotrf) potrf;
  decltype(&cusolverDnXtrtri_bufferSize) trtri_workspace;
  decltype(&cusolverDnXtrtri) trtri;
  CudaSparseCalls sparse;
};

struct CudaCalls {
  decltype(&cudaDriverGetVersion) driver_version;
  decltype(&cudaGetDeviceCount) device_count;
  decltype(&cudaGetDeviceProperties) device_properties;
  decltype(&cudaSetDevice) set_device;
  decltype(&cudaMemGetInfo) memory_info;
  cudaError_t (*allocate)(void** data, std::size_t bytes);
  decltype(&cudaFree) release;
  decltype(&cudaMemcpy) copy;
  decltype(&cudaMemset) fill;
  decltype(&cudaGetLastError) take_error;
  decltype(&cudaGetErrorString) describe;
  decltype(&launch_on_device) launch;
  /// Throws BackendError, naming the library, if one cannot be opened.
  const CudaLibraryCalls& (*libraries)();
};

/// The CUDA runtime, which is linked in, and the libraries of its major version.
[[nodiscard]] const CudaCalls& real_cuda();

/// Throws NoDeviceError if there is no driver or no device, and BackendError if the driver is old or fails.
[[nodiscard]] int count_cuda_devices(const CudaCalls& calls);

/// On the device that falls to this task. `calls` must outlive the result. Throws BackendError, saying why,
/// if that device cannot be used.
[[nodiscard]] std::shared_ptr<const Backend> make_cuda_backend(const CudaCalls& calls, NodeShare share);

/// cuBLAS, cuSOLVER and cuSPARSE on arrays in `memory`, which must be on that device.
[[nodiscard]] std::shared_ptr<const DenseAlgebra> make_cuda_algebra(const CudaCalls& calls, int device,
                                                                    MemoryHandle memory);

/// Throws BackendError unless the runtime's call succeeded.
void check_cuda(const CudaCalls& calls, cudaError_t status, const char* doing);

}  // namespace lamina::kernels
