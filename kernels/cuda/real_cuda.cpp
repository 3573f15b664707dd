#include <dlfcn.h>
#include <fmt/format.h>

#include "kernels/cuda/cuda_calls.hpp"
#include "lamina/core/error.hpp"

namespace lamina::kernels {
namespace {

/// Stays open until the process ends, as these libraries expect.
class SharedLibrary {
 public:
  SharedLibrary(const char* stem, int version) : name_(fmt::format("lib{}.so.{}", stem, version)) {
    // The loader's own path first, and then the toolkit that lamina was built with.
    for (const std::string& path : {name_, LAMINA_CUDA_LIBRARY_DIR "/" + name_}) {
      handle_ = dlopen(path.c_str(), RTLD_NOW | RTLD_GLOBAL);
      if (handle_ != nullptr) return;
    }
    throw BackendError(
        fmt::format("{} cannot be loaded ({}); add CUDA's libraries to LD_LIBRARY_PATH", name_, dlerror()));
  }

  template <class Function>
  void find(const char* symbol, Function& function) const {
    function = reinterpret_cast<Function>(dlsym(handle_, symbol));
    if (function == nullptr) throw BackendError(fmt::format("{} lacks {}; it is too old", name_, symbol));
  }

 private:
  std::string name_;
  void* handle_ = nullptr;
};

const CudaLibraryCalls& open_libraries() {
  static const CudaLibraryCalls calls = [] {
    CudaLibraryCalls found{};
    const SharedLibrary blas("cublas", CUBLAS_VER_MAJOR);
    blas.find("cublasCreate_v2", found.blas_create);
    blas.find("cublasDestroy_v2", found.blas_destroy);
    blas.find("cublasDgemm_v2_64", found.gemm);
    blas.find("cublasDsymm_v2_64", found.symm);
    blas.find("cublasDsyr2k_v2_64", found.syr2k);
    blas.find("cublasDdgmm_64", found.dgmm);
    const SharedLibrary solver("cusolver", CUSOLVER_VER_MAJOR);
    solver.find("cusolverDnCreate", found.solver_create);
    solver.find("cusolverDnDestroy", found.solver_destroy);
    solver.find("cusolverDnCreateParams", found.parameters_create);
    solver.find("cusolverDnDestroyParams", found.parameters_destroy);
    solver.find("cusolverDnXsyevd_bufferSize", found.syevd_workspace);
    solver.find("cusolverDnXsyevd", found.syevd);
    solver.find("cusolverDnXpotrf_bufferSize", found.potrf_workspace);
    solver.find("cusolverDnXpotrf", found.potrf);
    solver.find("cusolverDnXtrtri_bufferSize", found.trtri_workspace);
    solver.find("cusolverDnXtrtri", found.trtri);
    const SharedLibrary sparse("cusparse", CUSPARSE_VER_MAJOR);
    sparse.find("cusparseCreate", found.sparse.create);
    sparse.find("cusparseDestroy", found.sparse.destroy);
    sparse.find("cusparseCreateCsr", found.sparse.csr_create);
    sparse.find("cusparseDestroySpMat", found.sparse.csr_destroy);
    sparse.find("cusparseSpMatSetAttribute", found.sparse.set_attribute);
    sparse.find("cusparseCreateDnMat", found.sparse.dense_create);
    sparse.find("cusparseDestroyDnMat", found.sparse.dense_destroy);
    sparse.find("cusparseSpMM_bufferSize", found.sparse.product_workspace);
    sparse.find("cusparseSpMM", found.sparse.product);
    sparse.find("cusparseSpSM_createDescr", found.sparse.solve_create);
    sparse.find("cusparseSpSM_destroyDescr", found.sparse.solve_destroy);
    sparse.find("cusparseSpSM_bufferSize", found.sparse.solve_workspace);
    sparse.find("cusparseSpSM_analysis", found.sparse.analyse);
    sparse.find("cusparseSpSM_solve", found.sparse.solve);
    return found;
  }();
  return calls;
}

}  // namespace

const CudaCalls& real_cuda() {
  static const CudaCalls calls{.driver_version = &cudaDriverGetVersion,
                               .device_count = &cudaGetDeviceCount,
                               .device_properties = &cudaGetDeviceProperties,
                               .set_device = &cudaSetDevice,
                               .memory_info = &cudaMemGetInfo,
                               .allocate = &cudaMalloc,
                               .release = &cudaFree,
                               .copy = &cudaMemcpy,
                               .fill = &cudaMemset,
                               .take_error = &cudaGetLastError,
                               .describe = &cudaGetErrorString,
                               .launch = &launch_on_device,
                               .libraries = &open_libraries};
  return calls;
}

}  // namespace lamina::kernels
