#include "lamina/thinplate/green.hpp"

#include <gtest/gtest.h>

#include <numbers>

namespace lamina {
namespace {

TEST(Green, ConstantsAreTheKnownOnes) {
  constexpr double pi = std::numbers::pi;
  EXPECT_DOUBLE_EQ(green_constant(1, 2), 1.0 / 12);
  EXPECT_DOUBLE_EQ(green_constant(2, 2), 1 / (8 * pi));
  EXPECT_DOUBLE_EQ(green_constant(2, 3), -1 / (128 * pi));
  EXPECT_DOUBLE_EQ(green_constant(3, 2), -1 / (8 * pi));
  EXPECT_DOUBLE_EQ(green_constant(4, 3), 1 / (64 * pi * pi));
}

TEST(Polynomials, AreTheMonomialsInOrder) {
  EXPECT_EQ(Polynomials(2, 4).apply(Context(), point_values(std::vector{2.0, 3.0}, 2)),
            (std::vector<double>{1, 2, 3, 4, 6, 9, 8, 12, 18, 27}));
  EXPECT_EQ(Polynomials(4, 3).size(), 15);
}

}  // namespace
}  // namespace lamina
