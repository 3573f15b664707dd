#include <algorithm>
#include <cstring>
#include <set>

#include "kernels/cpu/algebra/lower_triangle.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/dense_algebra.hpp"
#include "lamina/core/error.hpp"
#include "tests/cuda/stand_in_device.hpp"

namespace lamina::testing {
namespace {

using kernels::Transpose;

const kernels::DenseAlgebra& lapack() {
  static const auto algebra = kernels::make_lapack_algebra(1);
  return *algebra;
}

/// Never destroyed, like the device.
template <class Handle>
std::set<const void*>& live_handles() {
  static auto& handles = *std::make_unique<std::set<const void*>>().release();
  return handles;
}

template <class Handle>
void require_live(Handle handle) {
  require_rule(live_handles<Handle>().contains(handle), "a handle must be live, and of its own library");
}

template <class Status>
Status injected(const DeviceTurn& turn) {
  const bool memory = turn.options().library_out_of_memory;
  if constexpr (std::is_same_v<Status, cublasStatus_t>) {
    return memory ? CUBLAS_STATUS_ALLOC_FAILED : CUBLAS_STATUS_EXECUTION_FAILED;
  } else {
    return memory ? CUSOLVER_STATUS_ALLOC_FAILED : CUSOLVER_STATUS_EXECUTION_FAILED;
  }
}

template <class Status, class Handle>
Status create_handle(Handle* handle) {
  const DeviceTurn turn;
  if (turn.fails(StandInCall::create)) return injected<Status>(turn);
  *handle = static_cast<Handle>(::operator new(1));
  live_handles<Handle>().insert(*handle);
  ++turn.counts().live_handles;
  return Status{};
}

template <class Status, class Handle>
Status destroy_handle(Handle handle) {
  const DeviceTurn turn;
  require_live(handle);
  live_handles<Handle>().erase(handle);
  ::operator delete(handle);
  --turn.counts().live_handles;
  return Status{};
}

void require_shape(Index rows, Index columns, Index stride) {
  require_rule(rows >= 0 && columns >= 0, "sizes must not be negative");
  require_rule(stride >= std::max<Index>(rows, 1), "a leading dimension must be at least 1 and the rows");
}

template <class T>
kernels::BasicMatrixView<T> opened(DeviceTurn& turn, T* data, Index rows, Index columns, Index stride) {
  require_shape(rows, columns, stride);
  if (rows > 0 && columns > 0)
    turn.open(data, sizeof(T) * static_cast<std::size_t>((columns - 1) * stride + rows));
  return {data, rows, columns, stride};
}

double host_scalar(const DeviceTurn& turn, const double* scalar) {
  turn.require_host(scalar);
  return *scalar;
}

Transpose transpose_of(cublasOperation_t op) {
  require_rule(op == CUBLAS_OP_N || op == CUBLAS_OP_T, "an operation must be N or T");
  return op == CUBLAS_OP_T ? Transpose::yes : Transpose::no;
}

/// The matrix whose op() has these sizes.
kernels::ConstMatrixView operand(DeviceTurn& turn, cublasOperation_t op, const double* data, Index rows,
                                 Index columns, Index stride) {
  if (op == CUBLAS_OP_T) std::swap(rows, columns);
  return opened(turn, data, rows, columns, stride);
}

cublasStatus_t gemm(cublasHandle_t handle, cublasOperation_t op_a, cublasOperation_t op_b, int64_t m,
                    int64_t n, int64_t k, const double* alpha, const double* a, int64_t lda, const double* b,
                    int64_t ldb, const double* beta, double* c, int64_t ldc) {
  DeviceTurn turn;
  require_live(handle);
  if (turn.fails(StandInCall::blas)) return injected<cublasStatus_t>(turn);
  lapack().gemm(host_scalar(turn, alpha), operand(turn, op_a, a, m, k, lda), transpose_of(op_a),
                operand(turn, op_b, b, k, n, ldb), transpose_of(op_b), host_scalar(turn, beta),
                opened(turn, c, m, n, ldc));
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t symm(cublasHandle_t handle, cublasSideMode_t side, cublasFillMode_t fill, int64_t m, int64_t n,
                    const double* alpha, const double* a, int64_t lda, const double* b, int64_t ldb,
                    const double* beta, double* c, int64_t ldc) {
  DeviceTurn turn;
  require_live(handle);
  if (turn.fails(StandInCall::blas)) return injected<cublasStatus_t>(turn);
  require_rule(side == CUBLAS_SIDE_LEFT && host_scalar(turn, alpha) == 1 && host_scalar(turn, beta) == 0,
               "symm is provided for C = A B alone");
  require_rule(fill == CUBLAS_FILL_MODE_LOWER || fill == CUBLAS_FILL_MODE_UPPER, "symm needs a triangle");
  lapack().symm(opened(turn, a, m, m, lda),
                fill == CUBLAS_FILL_MODE_LOWER ? kernels::Triangle::lower : kernels::Triangle::upper,
                opened(turn, b, m, n, ldb), opened(turn, c, m, n, ldc));
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t syr2k(cublasHandle_t handle, cublasFillMode_t fill, cublasOperation_t op, int64_t n, int64_t k,
                     const double* alpha, const double* a, int64_t lda, const double* b, int64_t ldb,
                     const double* beta, double* c, int64_t ldc) {
  DeviceTurn turn;
  require_live(handle);
  if (turn.fails(StandInCall::blas)) return injected<cublasStatus_t>(turn);
  require_rule(fill == CUBLAS_FILL_MODE_LOWER && op == CUBLAS_OP_N && host_scalar(turn, beta) == 1,
               "syr2k is provided for adding A B' + B A' to the lower triangle alone");
  lapack().syr2k(host_scalar(turn, alpha), opened(turn, a, n, k, lda), opened(turn, b, n, k, ldb),
                 opened(turn, c, n, n, ldc));
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t dgmm(cublasHandle_t handle, cublasSideMode_t side, int64_t m, int64_t n, const double* a,
                    int64_t lda, const double* x, int64_t step, double* c, int64_t ldc) {
  DeviceTurn turn;
  require_live(handle);
  if (turn.fails(StandInCall::blas)) return injected<cublasStatus_t>(turn);
  const bool left = side == CUBLAS_SIDE_LEFT;
  require_rule(left || side == CUBLAS_SIDE_RIGHT, "dgmm needs a side");
  require_rule(a != c || lda == ldc, "dgmm works in place only with one leading dimension");
  const auto from = opened(turn, a, m, n, lda);
  const auto scales = opened(turn, x, 1, left ? m : n, step);
  const auto to = opened(turn, c, m, n, ldc);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < m; ++i) to(i, j) = from(i, j) * scales(0, left ? i : j);
  }
  return CUBLAS_STATUS_SUCCESS;
}

std::size_t device_workspace(Index order) {
  return static_cast<std::size_t>(16 * order * order + 1024);
}

std::size_t host_workspace(Index order) {
  return static_cast<std::size_t>(8 * order + 8);
}

void require_eigenproblem(cusolverDnHandle_t handle, cusolverDnParams_t parameters, cusolverEigMode_t job,
                          cublasFillMode_t fill, std::initializer_list<cudaDataType> types) {
  require_live(handle);
  require_live(parameters);
  require_rule(job == CUSOLVER_EIG_MODE_VECTOR && fill == CUBLAS_FILL_MODE_LOWER,
               "syevd is provided for the vectors of a lower triangle alone");
  for (const cudaDataType type : types) require_rule(type == CUDA_R_64F, "syevd needs real doubles");
}

cusolverStatus_t syevd_workspace(cusolverDnHandle_t handle, cusolverDnParams_t parameters,
                                 cusolverEigMode_t job, cublasFillMode_t fill, int64_t n, cudaDataType a_type,
                                 const void* /*a*/, int64_t lda, cudaDataType values_type,
                                 const void* /*values*/, cudaDataType compute_type, std::size_t* device_bytes,
                                 std::size_t* host_bytes) {
  const DeviceTurn turn;
  require_eigenproblem(handle, parameters, job, fill, {a_type, values_type, compute_type});
  require_shape(n, n, lda);
  if (turn.fails(StandInCall::solver)) return injected<cusolverStatus_t>(turn);
  if (n > turn.options().largest_order) return CUSOLVER_STATUS_INVALID_VALUE;
  *device_bytes = device_workspace(n);
  *host_bytes = host_workspace(n);
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t syevd(cusolverDnHandle_t handle, cusolverDnParams_t parameters, cusolverEigMode_t job,
                       cublasFillMode_t fill, int64_t n, cudaDataType a_type, void* a, int64_t lda,
                       cudaDataType values_type, void* values, cudaDataType compute_type, void* on_device,
                       std::size_t device_bytes, void* on_host, std::size_t host_bytes, int* info) {
  DeviceTurn turn;
  require_eigenproblem(handle, parameters, job, fill, {a_type, values_type, compute_type});
  if (turn.fails(StandInCall::solver)) return injected<cusolverStatus_t>(turn);
  require_rule(device_bytes >= device_workspace(n) && host_bytes >= host_workspace(n),
               "workspaces must be as large as the query said");
  turn.open(on_device, device_bytes);
  turn.require_host(on_host);
  std::memset(on_device, 0, device_bytes);
  std::memset(on_host, 0, host_bytes);
  turn.open(info, sizeof(int));
  const auto matrix = opened(turn, static_cast<double*>(a), n, n, lda);
  const auto eigenvalues = opened(turn, static_cast<double*>(values), 1, n, 1);
  *info = turn.options().info;
  try {
    if (*info == 0) lapack().eigensystem(matrix, eigenvalues.data);
  } catch (const NumericalError&) {
    *info = 1;
  }
  for (Index i = 0; i < n; ++i) eigenvalues(0, i) += turn.options().eigenvalue_error;
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t factor_workspace(cusolverDnHandle_t handle, cublasFillMode_t fill, Index n, Index lda,
                                  std::size_t* device_bytes, std::size_t* host_bytes) {
  const DeviceTurn turn;
  require_live(handle);
  require_rule(fill == CUBLAS_FILL_MODE_LOWER, "factors are provided for the lower triangle alone");
  require_shape(n, n, lda);
  *device_bytes = *host_bytes = host_workspace(n);
  return turn.fails(StandInCall::solver) ? injected<cusolverStatus_t>(turn) : CUSOLVER_STATUS_SUCCESS;
}

/// Spoils the upper triangle, on which lamina must not rely.
cusolverStatus_t run_on_factor(void* a, Index n, Index lda, void* on_device, std::size_t device_bytes,
                               int* info, const std::function<bool(kernels::MatrixView)>& work) {
  DeviceTurn turn;
  if (turn.fails(StandInCall::solver)) return injected<cusolverStatus_t>(turn);
  require_rule(device_bytes >= host_workspace(n), "workspaces must be as large as the query said");
  turn.open(on_device, device_bytes);
  turn.open(info, sizeof(int));
  const auto matrix = opened(turn, static_cast<double*>(a), n, n, lda);
  *info = work(matrix) ? turn.options().info : 1;
  for (Index j = 0; j < n; ++j) std::fill_n(&matrix(0, j), j, std::numeric_limits<double>::quiet_NaN());
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t potrf_workspace(cusolverDnHandle_t handle, cusolverDnParams_t /*parameters*/,
                                 cublasFillMode_t fill, int64_t n, cudaDataType /*type*/, const void* /*a*/,
                                 int64_t lda, cudaDataType /*compute_type*/, std::size_t* device_bytes,
                                 std::size_t* host_bytes) {
  return factor_workspace(handle, fill, n, lda, device_bytes, host_bytes);
}

cusolverStatus_t potrf(cusolverDnHandle_t /*handle*/, cusolverDnParams_t /*parameters*/,
                       cublasFillMode_t /*fill*/, int64_t n, cudaDataType /*type*/, void* a, int64_t lda,
                       cudaDataType /*compute_type*/, void* on_device, std::size_t device_bytes,
                       void* /*on_host*/, std::size_t /*host_bytes*/, int* info) {
  return run_on_factor(a, n, lda, on_device, device_bytes, info,
                       [](kernels::MatrixView matrix) { return lapack().cholesky_factor(matrix, false); });
}

cusolverStatus_t trtri_workspace(cusolverDnHandle_t handle, cublasFillMode_t fill, cublasDiagType_t diagonal,
                                 int64_t n, cudaDataType /*type*/, void* /*a*/, int64_t lda,
                                 std::size_t* device_bytes, std::size_t* host_bytes) {
  require_rule(diagonal == CUBLAS_DIAG_NON_UNIT, "a Cholesky factor has a diagonal");
  return factor_workspace(handle, fill, n, lda, device_bytes, host_bytes);
}

cusolverStatus_t trtri(cusolverDnHandle_t /*handle*/, cublasFillMode_t /*fill*/,
                       cublasDiagType_t /*diagonal*/, int64_t n, cudaDataType /*type*/, void* a, int64_t lda,
                       void* on_device, std::size_t device_bytes, void* /*on_host*/,
                       std::size_t /*host_bytes*/, int* info) {
  return run_on_factor(a, n, lda, on_device, device_bytes, info, [](kernels::MatrixView matrix) {
    kernels::invert_lower(1, matrix);
    return true;
  });
}

}  // namespace

const kernels::CudaLibraryCalls& stand_in_libraries() {
  static const kernels::CudaLibraryCalls calls{.blas_create = &create_handle,
                                               .blas_destroy = &destroy_handle,
                                               .gemm = &gemm,
                                               .symm = &symm,
                                               .syr2k = &syr2k,
                                               .dgmm = &dgmm,
                                               .solver_create = &create_handle,
                                               .solver_destroy = &destroy_handle,
                                               .parameters_create = &create_handle,
                                               .parameters_destroy = &destroy_handle,
                                               .syevd_workspace = &syevd_workspace,
                                               .syevd = &syevd,
                                               .potrf_workspace = &potrf_workspace,
                                               .potrf = &potrf,
                                               .trtri_workspace = &trtri_workspace,
                                               .trtri = &trtri,
                                               .sparse = stand_in_sparse()};
  return calls;
}

}  // namespace lamina::testing
