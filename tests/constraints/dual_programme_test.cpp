#include "lamina/constraints/dual_programme.hpp"

#include <gtest/gtest.h>

#include <numeric>

#include "tests/support/numbers.hpp"

namespace lamina {
namespace {

using kernels::HostMatrix;

/// C = X'X and r = X'y for a random X, so that the programme is bounded even where C is singular.
struct RandomDual {
  RandomDual(unsigned seed, Index rank, Index size) : covariance(size, size), shortfalls(size) {
    const std::vector<double> x = testing::uniform_numbers(seed, rank * size, -0.6, 1);
    const std::vector<double> y = testing::uniform_numbers(seed + 100, rank, -0.5, 1);
    for (Index j = 0; j < size; ++j) {
      const double* column = &x[j * rank];
      shortfalls[j] = std::inner_product(y.begin(), y.end(), column, 0.0);
      for (Index i = 0; i < size; ++i)
        covariance(i, j) = std::inner_product(column, column + rank, &x[i * rank], 0.0);
    }
  }

  void add_to(DualProgramme& programme, Index count) const {
    const Index old = programme.size();
    HostMatrix columns(old + count, count);
    for (Index j = 0; j < count; ++j)
      std::copy_n(covariance.column(old + j).begin(), old + count, &columns(0, j));
    programme.add(columns, std::span(shortfalls).subspan(old, count), 1e-13);
  }

  /// The optimality conditions, from the whole matrix.
  void expect_solved(const DualProgramme& programme) const {
    std::vector<double> multipliers(programme.size());
    for (std::size_t k = 0; k < programme.active().size(); ++k)
      multipliers[programme.active()[k]] = programme.multipliers()[k];
    for (Index j = 0; j < programme.size(); ++j) {
      const double left = shortfalls[j] - std::inner_product(multipliers.begin(), multipliers.end(),
                                                             covariance.column(j).begin(), 0.0);
      ASSERT_GE(multipliers[j], 0);
      ASSERT_LT(multipliers[j] > 0 ? std::abs(left) : left, 1e-9);
    }
  }

  HostMatrix covariance;
  std::vector<double> shortfalls;
};

TEST(DualProgramme, MeetsTheOptimalityConditionsAsConstraintsArrive) {
  for (unsigned seed = 0; seed < 20; ++seed) {
    const RandomDual dual(seed, seed % 2 == 0 ? 200 : 40, 120);
    DualProgramme programme(1);
    for (const Index count : {1, 30, 9, 80}) {
      dual.add_to(programme, count);
      programme.solve(1e-11);
      dual.expect_solved(programme);
    }
    EXPECT_GT(programme.active().size(), 5U);
  }
}

TEST(DualProgramme, AnyGuessLeadsToTheSolution) {
  const RandomDual dual(3, 30, 100);
  DualProgramme programme(2);
  dual.add_to(programme, 100);
  programme.solve(1e-11, 70);
  dual.expect_solved(programme);
}

}  // namespace
}  // namespace lamina
