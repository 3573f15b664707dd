#include "kernels/dense_algebra.hpp"

#include <gtest/gtest.h>

#include <Eigen/Cholesky>
#include <cmath>

#include "kernels/cpu/algebra/band_cholesky.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/threads.hpp"
#include "lamina/core/error.hpp"

namespace lamina::kernels {
namespace {

TEST(LapackAlgebra, RefusesSizesPastItsIntegersAndRestoresThreads) {
  const int threads = default_threads();
  EXPECT_THROW(make_lapack_algebra(threads + 1)->eigensystem({nullptr, 40'000, 40'000, 40'000}, nullptr),
               LimitError);
  EXPECT_EQ(default_threads(), threads);
  EXPECT_FALSE(blas_description().empty());
}

TEST(BandCholesky, MatchesADenseFactorWithEveryInstructionSet) {
  for (const auto& [order, width] : {std::pair<Index, Index>(9, 0), {5, 32}, {230, 32}, {230, 64}}) {
    SymmetricBand band{order, width, std::vector<double>(order * (width + 1))};
    const double shift = 20;
    Eigen::MatrixXd dense = shift * Eigen::MatrixXd::Identity(order, order);
    for (Index j = 0; j < order; ++j) {
      for (Index i = j; i < std::min(order, j + width + 1); ++i) {
        dense(i, j) += band.entries[i + j * width] = std::sin(static_cast<double>(i * i * (j + 1)));
      }
    }
    const Eigen::LLT<Eigen::MatrixXd> slow(dense);
    ASSERT_EQ(slow.info(), Eigen::Success);
    const Eigen::MatrixXd inverse = slow.solve(Eigen::MatrixXd::Identity(order, order));
    for (const Vectors vectors : {Vectors::baseline, Vectors::avx2, Vectors::avx512}) {
      if (vectors > best_vectors()) continue;
      const BandCholesky factor(band, shift, vectors);
      ASSERT_TRUE(factor.positive());
      EXPECT_NEAR(factor.trace_of_inverse(), inverse.trace(), 1e-12);
      EXPECT_NEAR(factor.log_determinant(), 2 * slow.matrixLLT().diagonal().array().log().sum(), 1e-11);
      Eigen::VectorXd x = Eigen::VectorXd::Ones(order);
      factor.solve({x.data(), static_cast<std::size_t>(order)});
      EXPECT_TRUE(x.isApprox(inverse.rowwise().sum()));
      EXPECT_FALSE(BandCholesky(band, -shift, vectors).positive());
    }
  }
}

}  // namespace
}  // namespace lamina::kernels
