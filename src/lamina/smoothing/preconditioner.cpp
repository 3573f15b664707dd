#include "lamina/smoothing/preconditioner.hpp"

#include <cholmod.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "kernels/cpu/one_thread.hpp"
#include "lamina/core/error.hpp"

namespace lamina {

/// Of A A' + I / shift, for A = V' W^(-1/2).
struct Preconditioner::Cholesky {
  Cholesky() {
    cholmod_l_start(&common);
    common.print = 0;
  }
  ~Cholesky() {
    cholmod_l_free_factor(&factor, &common);
    cholmod_l_free_sparse(&matrix, &common);
    cholmod_l_finish(&common);
  }
  Cholesky(const Cholesky&) = delete;
  Cholesky& operator=(const Cholesky&) = delete;

  void check() const {
    if (common.status == CHOLMOD_OUT_OF_MEMORY || common.status == CHOLMOD_TOO_LARGE) {
      throw LimitError("the sparse factorisation is out of memory; allow more, or use fewer data");
    }
    if (common.status == CHOLMOD_NOT_POSDEF) {
      throw ConditioningError(
          "rounding spoils the iterative solver at this lambda; lower the order, or use the dense solver");
    }
    if (common.status < CHOLMOD_OK)
      throw NumericalError(fmt::format("CHOLMOD failed with status {}", common.status));
  }

  cholmod_common common{};
  cholmod_sparse* matrix = nullptr;
  cholmod_factor* factor = nullptr;
};

Preconditioner::Preconditioner(const Context& context, SparseFactor factor, std::span<const double> weights)
    : context_(context), factor_(std::move(factor)), cholesky_(std::make_unique<Cholesky>()) {
  std::vector<double> scaled = factor_.values;
  std::vector<double> shifts(factor_.columns());
  for (Index j = 0; j < factor_.columns(); ++j) {
    for (Index k = factor_.starts[j]; k < factor_.starts[j + 1]; ++k) {
      scaled[k] /= std::sqrt(weights[factor_.rows[k]]);
      shifts[j] += scaled[k] * scaled[k];
    }
  }
  const auto middle = shifts.begin() + std::ssize(shifts) / 2;
  std::ranges::nth_element(shifts, middle);
  typical_shift_ = 1 / *middle;

  static_assert(sizeof(SuiteSparse_long) == sizeof(Index));
  cholmod_sparse columns{.nrow = weights.size(),
                         .ncol = shifts.size(),
                         .nzmax = scaled.size(),
                         .p = factor_.starts.data(),
                         .i = factor_.rows.data(),
                         .x = scaled.data(),
                         .itype = CHOLMOD_LONG,
                         .xtype = CHOLMOD_REAL,
                         .dtype = CHOLMOD_DOUBLE,
                         .sorted = 1,
                         .packed = 1};
  cholesky_->matrix = cholmod_l_transpose(&columns, 1, &cholesky_->common);
  cholesky_->check();
}

Preconditioner::~Preconditioner() = default;

void Preconditioner::set_shift(double shift) {
  if (shift == shift_) return;
  shift_ = 0;
  if (shift == 0) return;
  Cholesky& cholesky = *cholesky_;
  if (cholesky.factor == nullptr) {
    cholesky.factor = cholmod_l_analyze(cholesky.matrix, &cholesky.common);
    cholesky.check();
    context_.require_memory(12 * cholesky.common.lnz, "the iterative solver's sparse factor",
                            "allow more memory");
  }
  const kernels::OneThread serial;
  std::array<double, 2> diagonal{1 / shift, 0};
  cholmod_l_factorize_p(cholesky.matrix, diagonal.data(), nullptr, 0, cholesky.factor, &cholesky.common);
  cholesky.check();
  shift_ = shift;
}

std::vector<double> Preconditioner::apply(std::span<const double> values) const {
  std::vector<double> reduced(factor_.columns());
  for (Index j = 0; j < factor_.columns(); ++j) {
    for (Index k = factor_.starts[j]; k < factor_.starts[j + 1]; ++k)
      reduced[j] += factor_.values[k] * values[factor_.rows[k]];
  }
  if (shift_ > 0) {
    const kernels::OneThread serial;
    cholmod_dense right{.nrow = reduced.size(),
                        .ncol = 1,
                        .nzmax = reduced.size(),
                        .d = reduced.size(),
                        .x = reduced.data(),
                        .xtype = CHOLMOD_REAL,
                        .dtype = CHOLMOD_DOUBLE};
    cholmod_dense* solution = cholmod_l_solve(CHOLMOD_A, cholesky_->factor, &right, &cholesky_->common);
    cholesky_->check();
    for (Index j = 0; j < factor_.columns(); ++j) reduced[j] = static_cast<double*>(solution->x)[j] / shift_;
    cholmod_l_free_dense(&solution, &cholesky_->common);
  }
  std::vector<double> result(values.size());
  for (Index j = 0; j < factor_.columns(); ++j) {
    for (Index k = factor_.starts[j]; k < factor_.starts[j + 1]; ++k)
      result[factor_.rows[k]] += factor_.values[k] * reduced[j];
  }
  return result;
}

}  // namespace lamina
