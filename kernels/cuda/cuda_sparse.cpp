#include <mutex>

#include "kernels/cuda/library_handles.hpp"
#include "kernels/device_array.hpp"

namespace lamina::kernels {
namespace {

class CudaSparse final : public SparseAlgebra {
 public:
  CudaSparse(const CudaCalls& calls, int device, MemoryHandle memory)
      : calls_(calls),
        library_(calls.libraries().sparse),
        device_(device),
        memory_(std::move(memory)),
        handle_(create(library_.create, library_.destroy, "cusparseCreate")) {}

  [[nodiscard]] std::function<void()> prepare(const SparseStep& step) const override {
    const auto turn = take_turn();
    const SparseTriangle& a = step.matrix;
    // cuSPARSE takes pointers that it could write through, but does not.
    const Operands operands{
        step.op == Transpose::yes ? CUSPARSE_OPERATION_TRANSPOSE : CUSPARSE_OPERATION_NON_TRANSPOSE,
        create(library_.csr_create, library_.csr_destroy, "cusparseCreateCsr", a.order, a.order, a.entries,
               const_cast<std::int32_t*>(a.starts), const_cast<std::int32_t*>(a.columns),
               const_cast<double*>(a.values), CUSPARSE_INDEX_32I, CUSPARSE_INDEX_32I,
               CUSPARSE_INDEX_BASE_ZERO, CUDA_R_64F),
        described(step.from), described(step.to)};
    return step.kind == SparseStep::Kind::solve ? prepare_solve(operands) : prepare_product(operands);
  }

 private:
  static constexpr double one = 1;

  struct Operands {
    cusparseOperation_t op;
    Owned<cusparseSpMatDescr_t> matrix;
    Owned<cusparseDnMatDescr_t> from;
    Owned<cusparseDnMatDescr_t> to;
  };

  /// A handle serves one thread at a time.
  [[nodiscard]] std::unique_lock<std::mutex> take_turn() const {
    check_cuda(calls_, calls_.set_device(device_), "selecting the device");
    return std::unique_lock(mutex_);
  }

  [[nodiscard]] Owned<cusparseDnMatDescr_t> described(ConstMatrixView view) const {
    return create(library_.dense_create, library_.dense_destroy, "cusparseCreateDnMat", view.rows,
                  view.columns, view.stride, const_cast<double*>(view.data), CUDA_R_64F, CUSPARSE_ORDER_COL);
  }

  [[nodiscard]] std::shared_ptr<DeviceArray<std::byte>> work_space(std::size_t bytes) const {
    return std::make_shared<DeviceArray<std::byte>>(memory_, static_cast<Index>(bytes));
  }

  [[nodiscard]] std::function<void()> prepare_product(const Operands& in) const {
    const auto call = [this, in](auto routine, auto last) {
      check(routine(handle_.get(), in.op, CUSPARSE_OPERATION_NON_TRANSPOSE, &one, in.matrix.get(),
                    in.from.get(), &one, in.to.get(), CUDA_R_64F, CUSPARSE_SPMM_ALG_DEFAULT, last),
            "cusparseSpMM");
    };
    std::size_t bytes = 0;
    call(library_.product_workspace, &bytes);
    return [this, call, work = work_space(bytes)] {
      const auto turn = take_turn();
      call(library_.product, work->data());
    };
  }

  [[nodiscard]] std::function<void()> prepare_solve(const Operands& in) const {
    const auto set = [&](cusparseSpMatAttribute_t attribute, auto value) {
      check(library_.set_attribute(in.matrix.get(), attribute, &value, sizeof(value)),
            "cusparseSpMatSetAttribute");
    };
    set(CUSPARSE_SPMAT_FILL_MODE, CUSPARSE_FILL_MODE_LOWER);
    set(CUSPARSE_SPMAT_DIAG_TYPE, CUSPARSE_DIAG_TYPE_UNIT);
    const auto analysis = create(library_.solve_create, library_.solve_destroy, "cusparseSpSM_createDescr");
    const auto call = [this, in, analysis](auto routine, auto... last) {
      check(
          routine(handle_.get(), in.op, CUSPARSE_OPERATION_NON_TRANSPOSE, &one, in.matrix.get(),
                  in.from.get(), in.to.get(), CUDA_R_64F, CUSPARSE_SPSM_ALG_DEFAULT, analysis.get(), last...),
          "cusparseSpSM");
    };
    std::size_t bytes = 0;
    call(library_.solve_workspace, &bytes);
    // The analysis lives in the work space, which every solve reads.
    const auto work = work_space(bytes);
    call(library_.analyse, work->data());
    return [this, call, work] {
      const auto turn = take_turn();
      call(library_.solve);
    };
  }

  const CudaCalls& calls_;
  const CudaSparseCalls& library_;
  int device_;
  MemoryHandle memory_;
  Owned<cusparseHandle_t> handle_;
  mutable std::mutex mutex_;
};

}  // namespace

std::unique_ptr<const SparseAlgebra> make_cuda_sparse(const CudaCalls& calls, int device,
                                                      MemoryHandle memory) {
  return std::make_unique<CudaSparse>(calls, device, std::move(memory));
}

}  // namespace lamina::kernels
