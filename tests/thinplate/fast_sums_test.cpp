#include <gtest/gtest.h>

#include "kernels/cpu/cpu_backend.hpp"
#include "lamina/quadrature/coverage.hpp"
#include "lamina/thinplate/gram.hpp"
#include "lamina/thinplate/spline_space.hpp"
#include "tests/reference/direct_sums.hpp"
#include "tests/support/numbers.hpp"
#include "tests/support/random_regions.hpp"

namespace lamina {
namespace {

using testing::relative_difference;
using testing::uniform_numbers;

std::vector<Context> every_instruction_set() {
  std::vector<Context> contexts;
  for (const auto vectors : {kernels::Vectors::baseline, kernels::Vectors::avx2, kernels::Vectors::avx512}) {
    if (vectors <= kernels::best_vectors())
      contexts.emplace_back(ContextOptions{}, kernels::make_cpu_backend(2, vectors));
  }
  return contexts;
}

Functionals in_own_frame(Functionals functionals) {
  const Context context;
  Frame::around(context, functionals).normalise(context, functionals);
  return functionals;
}

Functionals random_means(unsigned seed, int count, Index cells) {
  return in_own_frame(
      region_means(testing::random_regions(seed, count), Grid::with_cells({0, 0, 1, 1}, cells)));
}

/// Points in clumps from 1 down to 1e-9 across, some of them twice.
Functionals clumped_points(unsigned seed, Index count) {
  std::vector<double> xy = uniform_numbers(seed, 2 * count, -0.5, 0.5);
  for (Index i = 0; i < 2 * count; ++i) {
    const auto clump = static_cast<double>(i / 2 % 4);
    xy[i] = 0.1 * clump + xy[i] * std::pow(1e-3, clump);
  }
  std::copy_n(xy.begin(), 8, xy.end() - 8);
  return point_values(xy, 2);
}

void expect_direct_gram(const Functionals& functionals, int order) {
  const std::vector<double> expected = reference::direct_gram(functionals, functionals, order);
  for (const Context& context : every_instruction_set()) {
    const DeviceTree tree(context, functionals, {.keep_apart = true});
    EXPECT_LT(relative_difference(gram_matrix(context, tree, order).values.to_host(), expected), 1e-13);
  }
}

/// Compares about 300 of the nodes.
void expect_direct_field(const Functionals& sources, const Functionals& targets, int order) {
  const std::vector<double> coefficients = uniform_numbers(5, sources.size(), -1, 1);
  const Index step = 1 + targets.nodes() / 300;
  std::vector<double> expected;
  for (Index j = 0; j < targets.nodes(); j += step) {
    expected.push_back(reference::direct_field(sources, order, coefficients, targets.node(j)));
  }
  for (const Context& context : every_instruction_set()) {
    const DeviceTree tree(context, sources);
    const LargeVector<double> values = Field(context, tree, order, coefficients).at_nodes(targets);
    std::vector<double> found;
    for (Index j = 0; j < targets.nodes(); j += step) found.push_back(values[j]);
    EXPECT_LT(relative_difference(found, expected), 1e-13);
  }
}

class FastSums : public ::testing::TestWithParam<int> {};

TEST_P(FastSums, GramOfRandomPolygonsEqualsDirectSums) {
  for (const unsigned seed : {1U, 2U})
    expect_direct_gram(random_means(seed + 10 * GetParam(), 30, 150), GetParam());
}

TEST_P(FastSums, GramOfLargeNeighboursEqualsDirectSums) {
  const Grid grid = Grid::with_cells({0, 0, 1, 1}, 83);
  expect_direct_gram(in_own_frame(region_means(testing::square_regions(2), grid)), GetParam());
}

TEST_P(FastSums, GramOfPointsSlopesAndRegionsEqualsDirectSums) {
  Functionals mixed = random_means(3, 10, 64);
  const Functionals points = clumped_points(4, 200);
  for (Index i = 0; i < 100; ++i) mixed.add(points.node(i), std::vector{1.0});
  mixed.add(std::vector{0.1, 0.2, 0.11, 0.2}, std::vector{1.0, -1.0});
  mixed.add(points.coordinates, uniform_numbers(6, 200, 0, 0.01));
  expect_direct_gram(mixed, GetParam());
}

TEST_P(FastSums, FieldOfRegionsAtTheirNodesEqualsDirectSums) {
  const Functionals regions = random_means(7, 60, 400);
  expect_direct_field(regions, regions, GetParam());
}

TEST_P(FastSums, FieldOfRegionsAtPointsNearAndFarEqualsDirectSums) {
  const Functionals regions = random_means(8, 40, 300);
  expect_direct_field(regions, clumped_points(9, 3000), GetParam());
  expect_direct_field(regions, point_values(uniform_numbers(10, 100, -30, 30), 2), GetParam());
}

TEST_P(FastSums, FieldOfPointsEqualsDirectSums) {
  const Functionals points = clumped_points(11, 20'000);
  expect_direct_field(points, points, GetParam());
  expect_direct_field(point_values(std::vector{0.1, 0.2}, 2), points, GetParam());
}

INSTANTIATE_TEST_SUITE_P(Orders, FastSums, ::testing::Values(2, 3, 4));

TEST(Gram, DoesNotDependOnTheThreads) {
  const Functionals regions = random_means(12, 200, 700);
  const auto on = [&](int threads) {
    const Context context({.threads = threads});
    return gram_matrix(context, DeviceTree(context, regions), 2).values.to_host();
  };
  EXPECT_EQ(on(1), on(3));
}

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
