#include <tuple>

#include "tests/cuda/stand_in_device.hpp"
#include "tests/support/sparse_steps.hpp"

// The types that cuSPARSE leaves opaque.
// NOLINTBEGIN(readability-identifier-naming)
struct cusparseContext {};
struct cusparseSpMatDescr {
  lamina::kernels::SparseTriangle matrix;
  bool lower = false;
  bool unit = false;
};
struct cusparseDnMatDescr {
  lamina::kernels::MatrixView view;
};
struct cusparseSpSMDescr {
  const cusparseSpMatDescr* analysed = nullptr;
  cusparseOperation_t op = CUSPARSE_OPERATION_NON_TRANSPOSE;
  const void* work = nullptr;
};
// NOLINTEND(readability-identifier-naming)

namespace lamina::testing {
namespace {

constexpr std::size_t sparse_work_bytes = 256;

template <class Object>
cusparseStatus_t make_object(Object** made, Object object) {
  const DeviceTurn turn;
  if (turn.fails(StandInCall::sparse)) return CUSPARSE_STATUS_INTERNAL_ERROR;
  *made = std::make_unique<Object>(object).release();
  ++turn.counts().live_handles;
  return CUSPARSE_STATUS_SUCCESS;
}

template <class Object>
cusparseStatus_t make_empty(Object** made) {
  return make_object(made, {});
}

template <class Object>
cusparseStatus_t destroy_object(Object* object) {
  const std::unique_ptr<Object> owner(object);
  --DeviceTurn().counts().live_handles;
  return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t make_csr(cusparseSpMatDescr_t* made, int64_t rows, int64_t columns, int64_t entries,
                          void* starts, void* indices, void* values, cusparseIndexType_t starts_type,
                          cusparseIndexType_t indices_type, cusparseIndexBase_t base, cudaDataType type) {
  require_rule(rows == columns && starts_type == CUSPARSE_INDEX_32I && indices_type == CUSPARSE_INDEX_32I &&
                   base == CUSPARSE_INDEX_BASE_ZERO && type == CUDA_R_64F,
               "square matrices of doubles are provided, with 32-bit indices from 0");
  return make_object(made, {{rows, entries, static_cast<std::int32_t*>(starts),
                             static_cast<std::int32_t*>(indices), static_cast<double*>(values)}});
}

cusparseStatus_t make_dense(cusparseDnMatDescr_t* made, int64_t rows, int64_t columns, int64_t stride,
                            void* values, cudaDataType type, cusparseOrder_t order) {
  require_rule(stride >= rows && columns > 0 && type == CUDA_R_64F && order == CUSPARSE_ORDER_COL,
               "dense matrices are provided by columns of doubles");
  return make_object(made, {{static_cast<double*>(values), rows, columns, stride}});
}

cusparseStatus_t set_attribute(cusparseSpMatDescr_t matrix, cusparseSpMatAttribute_t attribute, void* value,
                               std::size_t bytes) {
  require_rule(bytes == sizeof(cusparseFillMode_t), "an attribute comes with its size");
  if (attribute == CUSPARSE_SPMAT_FILL_MODE) {
    matrix->lower = *static_cast<cusparseFillMode_t*>(value) == CUSPARSE_FILL_MODE_LOWER;
  } else {
    matrix->unit = *static_cast<cusparseDiagType_t*>(value) == CUSPARSE_DIAG_TYPE_UNIT;
  }
  return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t run_step(kernels::SparseStep::Kind kind, cusparseOperation_t op,
                          cusparseConstSpMatDescr_t matrix, cusparseConstDnMatDescr_t from,
                          cusparseDnMatDescr_t to, const void* work) {
  DeviceTurn turn;
  if (turn.fails(StandInCall::sparse)) return CUSPARSE_STATUS_EXECUTION_FAILED;
  const kernels::SparseTriangle& a = matrix->matrix;
  turn.open(work, sparse_work_bytes);
  turn.open(a.starts, (a.order + 1) * sizeof(std::int32_t));
  turn.open(a.columns, a.entries * sizeof(std::int32_t));
  turn.open(a.values, a.entries * sizeof(double));
  for (const kernels::MatrixView& view : {from->view, to->view}) {
    require_rule(view.rows == a.order && view.columns == to->view.columns, "shapes must agree");
    turn.open(view.data, ((view.columns - 1) * view.stride + view.rows) * sizeof(double));
  }
  require_rule(from->view.data != to->view.data && a.starts[a.order] == a.entries,
               "the operands must be whole and apart");
  run_sparse_step({kind, a,
                   op == CUSPARSE_OPERATION_TRANSPOSE ? kernels::Transpose::yes : kernels::Transpose::no,
                   from->view, to->view});
  return CUSPARSE_STATUS_SUCCESS;
}

void require_plain(cusparseOperation_t op_b, const void* scalar) {
  require_rule(op_b == CUSPARSE_OPERATION_NON_TRANSPOSE && *static_cast<const double*>(scalar) == 1,
               "steps are provided without factors, and with B as it is");
}

cusparseStatus_t sparse_product(cusparseHandle_t /*handle*/, cusparseOperation_t op, cusparseOperation_t op_b,
                                const void* alpha, cusparseConstSpMatDescr_t matrix,
                                cusparseConstDnMatDescr_t from, const void* beta, cusparseDnMatDescr_t to,
                                cudaDataType /*type*/, cusparseSpMMAlg_t /*algorithm*/, void* work) {
  require_plain(op_b, alpha);
  require_plain(op_b, beta);
  return run_step(kernels::SparseStep::Kind::add_product, op, matrix, from, to, work);
}

cusparseStatus_t sparse_analysis(cusparseHandle_t /*handle*/, cusparseOperation_t op,
                                 cusparseOperation_t /*op_b*/, const void* /*alpha*/,
                                 cusparseConstSpMatDescr_t matrix, cusparseConstDnMatDescr_t /*from*/,
                                 cusparseDnMatDescr_t /*to*/, cudaDataType /*type*/,
                                 cusparseSpSMAlg_t /*algorithm*/, cusparseSpSMDescr_t analysis, void* work) {
  require_rule(matrix->lower && matrix->unit,
               "solves are provided for a lower triangle with a unit diagonal");
  *analysis = {matrix, op, work};
  return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t sparse_solve(cusparseHandle_t /*handle*/, cusparseOperation_t op, cusparseOperation_t op_b,
                              const void* alpha, cusparseConstSpMatDescr_t matrix,
                              cusparseConstDnMatDescr_t from, cusparseDnMatDescr_t to, cudaDataType /*type*/,
                              cusparseSpSMAlg_t /*algorithm*/, cusparseSpSMDescr_t analysis) {
  require_plain(op_b, alpha);
  require_rule(analysis->analysed == matrix && analysis->op == op,
               "a solve needs the analysis of the same step");
  return run_step(kernels::SparseStep::Kind::solve, op, matrix, from, to, analysis->work);
}

/// The size is the last argument of each query.
template <class... Arguments>
cusparseStatus_t ask_work_space(Arguments... arguments) {
  *std::get<sizeof...(arguments) - 1>(std::tuple(arguments...)) = sparse_work_bytes;
  return CUSPARSE_STATUS_SUCCESS;
}

}  // namespace

kernels::CudaSparseCalls stand_in_sparse() {
  return {.create = &make_empty,
          .destroy = &destroy_object,
          .csr_create = &make_csr,
          .csr_destroy = &destroy_object,
          .set_attribute = &set_attribute,
          .dense_create = &make_dense,
          .dense_destroy = &destroy_object,
          .product_workspace = &ask_work_space,
          .product = &sparse_product,
          .solve_create = &make_empty,
          .solve_destroy = &destroy_object,
          .solve_workspace = &ask_work_space,
          .analyse = &sparse_analysis,
          .solve = &sparse_solve};
}

}  // namespace lamina::testing
