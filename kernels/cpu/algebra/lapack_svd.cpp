#include "kernels/cpu/algebra/lapack_svd.hpp"

#include <vector>

#include "kernels/cpu/algebra/lapack_calls.hpp"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" void dgesdd_(const char* jobz, const int* m, const int* n, double* a, const int* lda, double* s,
                        double* u, const int* ldu, double* vt, const int* ldvt, double* work,
                        const int* lwork, int* iwork, int* info, std::size_t);

namespace lamina::kernels {

void thin_svd(MatrixView a, MatrixView u, double* values, MatrixView v_transposed) {
  const Index count = std::min(a.rows, a.columns);
  if (count == 0) return;
  const BlasThreads guard(1);
  std::vector<int> integers(8 * count);
  const auto call = [&](double* work, Index length) {
    int info = 0;
    dgesdd_("S", FortranInt(a.rows), FortranInt(a.columns), a.data, stride_of(a), values, u.data,
            stride_of(u), v_transposed.data, stride_of(v_transposed), work, FortranInt(length),
            integers.data(), &info, 1);
    check_info("dgesdd", info);
  };
  double needed = 0;
  call(&needed, -1);
  std::vector<double> work(static_cast<std::size_t>(needed));
  call(work.data(), std::ssize(work));
}

}  // namespace lamina::kernels
