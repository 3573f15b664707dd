#include <fmt/core.h>

#include <algorithm>
#include <mutex>
#include <vector>

#include "kernels/cuda/cuda_calls.hpp"
#include "kernels/dense_algebra.hpp"
#include "kernels/device_array.hpp"
#include "lamina/core/error.hpp"

namespace lamina::kernels {
namespace {

void check_status(int status, bool out_of_memory, const char* routine) {
  if (out_of_memory)
    throw LimitError(
        fmt::format("the GPU is out of memory in {}; use a larger one or the cpu back end", routine));
  if (status != 0) {
    throw BackendError(fmt::format("{} failed with status {}; run lamina selftest, or use the cpu back end",
                                   routine, status));
  }
}

void check(cublasStatus_t status, const char* routine) {
  check_status(status, status == CUBLAS_STATUS_ALLOC_FAILED, routine);
}
void check(cusolverStatus_t status, const char* routine) {
  check_status(status, status == CUSOLVER_STATUS_ALLOC_FAILED, routine);
}

template <class Handle, class Status>
using Owned = std::unique_ptr<std::remove_pointer_t<Handle>, Status (*)(Handle)>;

template <class Handle, class Status>
Owned<Handle, Status> create(Status (*make)(Handle*), Status (*destroy)(Handle), const char* routine) {
  Handle handle = nullptr;
  check(make(&handle), routine);
  return {handle, destroy};
}

const CudaLibraryCalls& libraries_on(const CudaCalls& calls, int device) {
  check_cuda(calls, calls.set_device(device), "selecting the device");
  return calls.libraries();
}

cublasOperation_t operation_of(Transpose op) {
  return op == Transpose::yes ? CUBLAS_OP_T : CUBLAS_OP_N;
}

template <class View>
Index leading(const View& view) {
  return std::max<Index>(view.stride, 1);
}

class CudaAlgebra final : public DenseAlgebra {
 public:
  CudaAlgebra(const CudaCalls& calls, int device, MemoryHandle memory)
      : calls_(calls),
        libraries_(libraries_on(calls, device)),
        device_(device),
        memory_(std::move(memory)),
        blas_(create(libraries_.blas_create, libraries_.blas_destroy, "cublasCreate")),
        solver_(create(libraries_.solver_create, libraries_.solver_destroy, "cusolverDnCreate")),
        parameters_(
            create(libraries_.parameters_create, libraries_.parameters_destroy, "cusolverDnCreateParams")) {}

  [[nodiscard]] MemoryHandle memory() const override { return memory_; }

  void gemm(double alpha, ConstMatrixView a, Transpose op_a, ConstMatrixView b, Transpose op_b, double beta,
            MatrixView c) const override {
    const auto turn = take_turn();
    check(libraries_.gemm(blas_.get(), operation_of(op_a), operation_of(op_b), c.rows, c.columns,
                          op_a == Transpose::yes ? a.rows : a.columns, &alpha, a.data, leading(a), b.data,
                          leading(b), &beta, c.data, leading(c)),
          "cublasDgemm");
  }

  void symm(ConstMatrixView a, Triangle triangle, ConstMatrixView b, MatrixView c) const override {
    const auto turn = take_turn();
    const double one = 1;
    const double zero = 0;
    check(
        libraries_.symm(blas_.get(), CUBLAS_SIDE_LEFT,
                        triangle == Triangle::lower ? CUBLAS_FILL_MODE_LOWER : CUBLAS_FILL_MODE_UPPER, c.rows,
                        c.columns, &one, a.data, leading(a), b.data, leading(b), &zero, c.data, leading(c)),
        "cublasDsymm");
  }

  void syr2k(double alpha, ConstMatrixView a, ConstMatrixView b, MatrixView c) const override {
    const auto turn = take_turn();
    const double one = 1;
    check(libraries_.syr2k(blas_.get(), CUBLAS_FILL_MODE_LOWER, CUBLAS_OP_N, c.rows, a.columns, &alpha,
                           a.data, leading(a), b.data, leading(b), &one, c.data, leading(c)),
          "cublasDsyr2k");
  }

  // cuBLAS lets the second product work in place, as both of its matrices have one stride.
  void scale_both_sides(ConstMatrixView a, const double* scales, MatrixView c) const override {
    const auto turn = take_turn();
    for (const auto& [side, from] :
         {std::pair(CUBLAS_SIDE_LEFT, a), std::pair(CUBLAS_SIDE_RIGHT, ConstMatrixView(c))}) {
      check(libraries_.dgmm(blas_.get(), side, c.rows, c.columns, from.data, leading(from), scales, 1, c.data,
                            leading(c)),
            "cublasDdgmm");
    }
  }

  void eigensystem(MatrixView a, double* values) const override {
    if (a.rows == 0) return;
    const auto turn = take_turn();
    const auto [device_bytes, host_bytes] = workspaces(a, values);
    DeviceArray<std::byte> on_device(memory_, static_cast<Index>(device_bytes));
    std::vector<std::byte> on_host(host_bytes);
    DeviceArray<int> info(memory_, 1);
    check(libraries_.syevd(solver_.get(), parameters_.get(), CUSOLVER_EIG_MODE_VECTOR, CUBLAS_FILL_MODE_LOWER,
                           a.rows, CUDA_R_64F, a.data, leading(a), CUDA_R_64F, values, CUDA_R_64F,
                           on_device.data(), device_bytes, on_host.data(), host_bytes, info.data()),
          "cusolverDnXsyevd");
    // This copy also waits for the solver, which uses the host's workspace until then.
    const int outcome = info.to_host()[0];
    if (outcome < 0) throw BackendError(fmt::format("cusolverDnXsyevd refused its argument {}", -outcome));
    if (outcome > 0)
      throw NumericalError(
          fmt::format("cusolverDnXsyevd did not converge (info {}); use the cpu back end", outcome));
  }

  [[nodiscard]] double eigensystem_workspace(Index order) const override {
    const auto turn = take_turn();
    return order == 0
               ? 0
               : static_cast<double>(workspaces(packed_view<double>(nullptr, order, order), nullptr).first);
  }

 private:
  /// A handle serves one thread at a time.
  [[nodiscard]] std::unique_lock<std::mutex> take_turn() const {
    check_cuda(calls_, calls_.set_device(device_), "selecting the device");
    return std::unique_lock(mutex_);
  }

  [[nodiscard]] std::pair<std::size_t, std::size_t> workspaces(MatrixView a, const double* values) const {
    std::pair<std::size_t, std::size_t> bytes;
    const cusolverStatus_t status = libraries_.syevd_workspace(
        solver_.get(), parameters_.get(), CUSOLVER_EIG_MODE_VECTOR, CUBLAS_FILL_MODE_LOWER, a.rows,
        CUDA_R_64F, a.data, leading(a), CUDA_R_64F, values, CUDA_R_64F, &bytes.first, &bytes.second);
    // Despite the 64-bit interface, some releases refuse orders from about 25,000.
    if (status == CUSOLVER_STATUS_INVALID_VALUE) {
      throw LimitError(fmt::format(
          "this cuSOLVER refuses an eigenproblem of order {}; fit fewer, or use the cpu back end", a.rows));
    }
    check(status, "cusolverDnXsyevd_bufferSize");
    return bytes;
  }

  const CudaCalls& calls_;
  const CudaLibraryCalls& libraries_;
  int device_;
  MemoryHandle memory_;
  Owned<cublasHandle_t, cublasStatus_t> blas_;
  Owned<cusolverDnHandle_t, cusolverStatus_t> solver_;
  Owned<cusolverDnParams_t, cusolverStatus_t> parameters_;
  mutable std::mutex mutex_;
};

}  // namespace

std::shared_ptr<const DenseAlgebra> make_cuda_algebra(const CudaCalls& calls, int device,
                                                      MemoryHandle memory) {
  return std::make_shared<CudaAlgebra>(calls, device, std::move(memory));
}

}  // namespace lamina::kernels
