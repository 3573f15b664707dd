#include "kernels/cpu/algebra/symmetric_sweep.hpp"

#include <gtest/gtest.h>

#include "tests/support/numbers.hpp"

namespace lamina::kernels {
namespace {

TEST(SymmetricSweep, EqualsTheUpdateAndThenTheProduct) {
  constexpr Index n = 301;
  constexpr Index rank = 7;
  constexpr Index width = 19;
  const std::vector<double> start = testing::uniform_numbers(1, n * n);
  const std::vector<double> numbers = testing::uniform_numbers(2, n * (2 * rank + width));
  const auto v = packed_view(numbers.data(), n, rank);
  const auto x = packed_view(numbers.data() + n * rank, n, rank);
  const auto y = packed_view(numbers.data() + 2 * n * rank, n, width);
  std::vector<double> updated = start;
  std::vector<double> product(n * width);
  for (Index j = 0; j < n; ++j) {
    for (Index i = j; i < n; ++i) {
      double& entry = updated[i + j * n];
      for (Index k = 0; k < rank; ++k) entry -= v(i, k) * x(j, k) + x(i, k) * v(j, k);
      for (Index k = 0; k < width; ++k) {
        product[i + k * n] += entry * y(j, k);
        if (i > j) product[j + k * n] += entry * y(i, k);
      }
    }
  }
  for (const Vectors vectors : {Vectors::baseline, Vectors::avx2, Vectors::avx512}) {
    if (vectors > best_vectors()) continue;
    std::vector<double> a = start;
    std::vector<double> found(n * width);
    SymmetricSweep(2, vectors).run(packed_view(a.data(), n, n), v, x, y, packed_view(found.data(), n, width));
    EXPECT_LT(testing::relative_difference(a, updated), 1e-14);
    EXPECT_LT(testing::relative_difference(found, product), 1e-14);
  }
}

}  // namespace
}  // namespace lamina::kernels
