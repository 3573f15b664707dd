#include "lamina/smoothing/iterative/sparse_cholesky.hpp"

#include <cholmod.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "kernels/cpu/one_thread.hpp"
#include "lamina/core/error.hpp"

namespace lamina {

struct SparseCholesky::State {
  explicit State(Options its_options) : options(std::move(its_options)) {
    cholmod_l_start(&common);
    common.print = 0;
    if (options.with_root) common.supernodal = CHOLMOD_SUPERNODAL;
  }
  ~State() {
    cholmod_l_free_factor(&factor, &common);
    cholmod_l_free_sparse(&matrix, &common);
    cholmod_l_finish(&common);
  }
  State(const State&) = delete;
  State& operator=(const State&) = delete;

  void check() const {
    if (common.status == CHOLMOD_OUT_OF_MEMORY || common.status == CHOLMOD_TOO_LARGE)
      throw LimitError(options.out_of_memory);
    if (common.status == CHOLMOD_NOT_POSDEF) throw ConditioningError(options.spoilt);
    if (common.status < CHOLMOD_OK)
      throw NumericalError(fmt::format("CHOLMOD failed with status {}", common.status));
  }

  /// `system` is one of CHOLMOD's.
  void solve(int system, std::span<double> columns) {
    const std::size_t rows = factor->n;
    cholmod_dense right{.nrow = rows,
                        .ncol = columns.size() / rows,
                        .nzmax = columns.size(),
                        .d = rows,
                        .x = columns.data(),
                        .xtype = CHOLMOD_REAL,
                        .dtype = CHOLMOD_DOUBLE};
    cholmod_dense* solution = cholmod_l_solve(system, factor, &right, &common);
    check();
    std::copy_n(static_cast<const double*>(solution->x), columns.size(), columns.begin());
    cholmod_l_free_dense(&solution, &common);
  }

  Options options;
  cholmod_common common{};
  cholmod_sparse* matrix = nullptr;
  cholmod_factor* factor = nullptr;
};

SparseCholesky::SparseCholesky(SparseFactor matrix, Index rows, Options options)
    : state_(std::make_unique<State>(std::move(options))) {
  static_assert(sizeof(SuiteSparse_long) == sizeof(Index));
  const kernels::OneThread serial;
  State& state = *state_;
  cholmod_sparse given{.nrow = static_cast<std::size_t>(rows),
                       .ncol = static_cast<std::size_t>(matrix.columns()),
                       .nzmax = matrix.values.size(),
                       .p = matrix.starts.data(),
                       .i = matrix.rows.data(),
                       .x = matrix.values.data(),
                       .itype = CHOLMOD_LONG,
                       .xtype = CHOLMOD_REAL,
                       .dtype = CHOLMOD_DOUBLE,
                       .sorted = 1,
                       .packed = 1};
  state.matrix = state.options.transposed ? cholmod_l_transpose(&given, 1, &state.common)
                                          : cholmod_l_copy_sparse(&given, &state.common);
  state.check();
  matrix = {};
  state.factor = cholmod_l_analyze(state.matrix, &state.common);
  state.check();
}

SparseCholesky::~SparseCholesky() = default;

double SparseCholesky::bytes() const {
  return 12 * state_->common.lnz;
}

void SparseCholesky::factorise(double diagonal) {
  const kernels::OneThread serial;
  std::array<double, 2> addition{diagonal, 0};
  cholmod_l_factorize_p(state_->matrix, addition.data(), nullptr, 0, state_->factor, &state_->common);
  state_->check();
}

void SparseCholesky::solve(System system, std::span<double> columns) {
  const kernels::OneThread serial;
  if (system == System::whole) return state_->solve(CHOLMOD_A, columns);
  state_->solve(CHOLMOD_Lt, columns);
  state_->solve(CHOLMOD_Pt, columns);
}

}  // namespace lamina
