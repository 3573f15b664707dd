#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <string>

#include "kernels/cpu/threads.hpp"
#include "lamina/core/error.hpp"
#include "lamina/core/index.hpp"

// The Fortran interface with 32-bit integers, which every BLAS and LAPACK has. The lengths of character
// arguments come last.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
void dgemv_(const char* trans, const int* m, const int* n, const double* alpha, const double* a,
            const int* lda, const double* x, const int* incx, const double* beta, double* y, const int* incy,
            std::size_t);
void dsymv_(const char* uplo, const int* n, const double* alpha, const double* a, const int* lda,
            const double* x, const int* incx, const double* beta, double* y, const int* incy, std::size_t);
void dgemm_(const char* transa, const char* transb, const int* m, const int* n, const int* k,
            const double* alpha, const double* a, const int* lda, const double* b, const int* ldb,
            const double* beta, double* c, const int* ldc, std::size_t, std::size_t);
void dsymm_(const char* side, const char* uplo, const int* m, const int* n, const double* alpha,
            const double* a, const int* lda, const double* b, const int* ldb, const double* beta, double* c,
            const int* ldc, std::size_t, std::size_t);
void dsyr2k_(const char* uplo, const char* trans, const int* n, const int* k, const double* alpha,
             const double* a, const int* lda, const double* b, const int* ldb, const double* beta, double* c,
             const int* ldc, std::size_t, std::size_t);
void dtrsv_(const char* uplo, const char* trans, const char* diag, const int* n, const double* a,
            const int* lda, double* x, const int* incx, std::size_t, std::size_t, std::size_t);
void dtrsm_(const char* side, const char* uplo, const char* trans, const char* diag, const int* m,
            const int* n, const double* alpha, const double* a, const int* lda, double* b, const int* ldb,
            std::size_t, std::size_t, std::size_t, std::size_t);
void dtrmv_(const char* uplo, const char* trans, const char* diag, const int* n, const double* a,
            const int* lda, double* x, const int* incx, std::size_t, std::size_t, std::size_t);
void dtrmm_(const char* side, const char* uplo, const char* trans, const char* diag, const int* m,
            const int* n, const double* alpha, const double* a, const int* lda, double* b, const int* ldb,
            std::size_t, std::size_t, std::size_t, std::size_t);
void dtrtri_(const char* uplo, const char* diag, const int* n, double* a, const int* lda, int* info,
             std::size_t, std::size_t);
void dpotrf_(const char* uplo, const int* n, double* a, const int* lda, int* info, std::size_t);
void dtpqrt_(const int* m, const int* n, const int* l, const int* nb, double* a, const int* lda, double* b,
             const int* ldb, double* t, const int* ldt, double* work, int* info);
void dgeqrt_(const int* m, const int* n, const int* nb, double* a, const int* lda, double* t, const int* ldt,
             double* work, int* info);
void dsyevd_(const char* jobz, const char* uplo, const int* n, double* a, const int* lda, double* w,
             double* work, const int* lwork, int* iwork, const int* liwork, int* info, std::size_t,
             std::size_t);
}
// NOLINTEND(readability-identifier-naming)

namespace lamina::kernels {

/// A size as a Fortran argument, which lives until the end of the call that it is made in.
class FortranInt {
 public:
  explicit FortranInt(Index value) : value_(static_cast<int>(value)) {
    if (value > std::numeric_limits<int>::max()) {
      throw LimitError("a dense array of " + std::to_string(value) +
                       " entries is past LAPACK's 32-bit sizes; use fewer data");
    }
  }
  operator const int*() const { return &value_; }

 private:
  int value_;
};

/// BLAS wants a positive stride even of an empty matrix.
template <class View>
FortranInt stride_of(const View& view) {
  return FortranInt(std::max<Index>(view.stride, 1));
}

inline void check_info(const char* routine, int info) {
  if (info == 0) return;
  throw NumericalError(std::string("LAPACK's ") + routine +
                       (info < 0 ? " refused its argument " + std::to_string(-info)
                                 : " did not converge (info " + std::to_string(info) + ")"));
}

}  // namespace lamina::kernels
