#include <fmt/format.h>

#include <algorithm>
#include <mutex>
#include <vector>

#include "kernels/cuda/library_handles.hpp"
#include "kernels/device_array.hpp"
#include "lamina/core/error.hpp"

namespace lamina::kernels {
namespace {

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
            create(libraries_.parameters_create, libraries_.parameters_destroy, "cusolverDnCreateParams")),
        sparse_(make_cuda_sparse(calls, device, memory_)) {}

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
    const int outcome = run_solver("cusolverDnXsyevd", workspaces(a, values), [&](auto... work) {
      return libraries_.syevd(solver_.get(), parameters_.get(), CUSOLVER_EIG_MODE_VECTOR,
                              CUBLAS_FILL_MODE_LOWER, a.rows, CUDA_R_64F, a.data, leading(a), CUDA_R_64F,
                              values, CUDA_R_64F, work...);
    });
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

  [[nodiscard]] bool cholesky_factor(MatrixView a, bool inverted) const override {
    if (a.rows == 0) return true;
    const auto turn = take_turn();
    const auto factorise = [&](auto routine, auto... work) {
      return routine(solver_.get(), parameters_.get(), CUBLAS_FILL_MODE_LOWER, a.rows, CUDA_R_64F, a.data,
                     leading(a), CUDA_R_64F, work...);
    };
    const auto invert = [&](auto routine, auto... work) {
      return routine(solver_.get(), CUBLAS_FILL_MODE_LOWER, CUBLAS_DIAG_NON_UNIT, a.rows, CUDA_R_64F, a.data,
                     leading(a), work...);
    };
    Workspaces bytes;
    check(factorise(libraries_.potrf_workspace, &bytes.first, &bytes.second), "cusolverDnXpotrf_bufferSize");
    if (run_solver("cusolverDnXpotrf", bytes,
                   [&](auto... work) { return factorise(libraries_.potrf, work...); }) > 0)
      return false;
    if (!inverted) return true;
    check(invert(libraries_.trtri_workspace, &bytes.first, &bytes.second), "cusolverDnXtrtri_bufferSize");
    // Some releases are reported to count this one in numbers, not in bytes.
    bytes.first *= sizeof(double);
    return run_solver("cusolverDnXtrtri", bytes,
                      [&](auto... work) { return invert(libraries_.trtri, work...); }) == 0;
  }

  [[nodiscard]] const SparseAlgebra* sparse() const override { return sparse_.get(); }

 private:
  /// The bytes on the device and on the host.
  using Workspaces = std::pair<std::size_t, std::size_t>;

  /// Gives `call` the last five arguments of a routine of cuSOLVER, and returns its `info`.
  template <class Call>
  [[nodiscard]] int run_solver(const char* routine, Workspaces bytes, const Call& call) const {
    DeviceArray<std::byte> on_device(memory_, static_cast<Index>(bytes.first));
    std::vector<std::byte> on_host(bytes.second);
    DeviceArray<int> info(memory_, 1);
    check(call(on_device.data(), bytes.first, on_host.data(), bytes.second, info.data()), routine);
    // This copy also waits for the solver, which uses the host's workspace until then.
    const int outcome = info.to_host()[0];
    if (outcome < 0) throw BackendError(fmt::format("{} refused its argument {}", routine, -outcome));
    return outcome;
  }

  /// A handle serves one thread at a time.
  [[nodiscard]] std::unique_lock<std::mutex> take_turn() const {
    check_cuda(calls_, calls_.set_device(device_), "selecting the device");
    return std::unique_lock(mutex_);
  }

  [[nodiscard]] Workspaces workspaces(MatrixView a, const double* values) const {
    Workspaces bytes;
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
  Owned<cublasHandle_t> blas_;
  Owned<cusolverDnHandle_t> solver_;
  Owned<cusolverDnParams_t> parameters_;
  std::unique_ptr<const SparseAlgebra> sparse_;
  mutable std::mutex mutex_;
};

}  // namespace

std::shared_ptr<const DenseAlgebra> make_cuda_algebra(const CudaCalls& calls, int device,
                                                      MemoryHandle memory) {
  return std::make_shared<CudaAlgebra>(calls, device, std::move(memory));
}

}  // namespace lamina::kernels
