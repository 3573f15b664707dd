#include <algorithm>
#include <array>

#include "lamina/quadrature/coverage.hpp"
#include "lamina/thinplate/direct.hpp"
#include "lamina/thinplate/gram.hpp"
#include "lamina/thinplate/spline_space.hpp"
#include "tests/backends/suite.hpp"
#include "tests/reference/direct_sums.hpp"
#include "tests/support/numbers.hpp"
#include "tests/support/random_regions.hpp"

namespace lamina::testing {
namespace {

constexpr std::array orders{1, 2, 3, 4};
constexpr std::array point_orders{2, 3, 4};

Functionals in_own_frame(Functionals functionals) {
  const Context context;
  Frame::around(context, functionals).normalise(context, functionals);
  return functionals;
}

Functionals random_means(unsigned seed, int count, Index cells) {
  return in_own_frame(region_means(random_regions(seed, count), Grid::with_cells({0, 0, 1, 1}, cells)));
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

void expect_direct_gram(const Context& context, const Functionals& functionals, int order) {
  const DeviceTree tree(context, functionals, {.keep_apart = true, .ring = ring_radius(functionals, order)});
  EXPECT_LT(relative_difference(gram_matrix(context, tree, order).values.to_host(),
                                reference::direct_gram(functionals, functionals, order)),
            1e-13)
      << "order " << order;
}

/// Compares about 100 of the nodes.
void expect_direct_field(const Context& context, const Functionals& sources, const Functionals& targets,
                         int order) {
  const std::vector<double> coefficients = uniform_numbers(5, sources.size(), -1, 1);
  const DeviceTree tree(context, sources, {.ring = ring_radius(sources, order)});
  const LargeVector<double> values = Field(context, tree, order, coefficients).at_nodes(targets);
  std::vector<double> found;
  std::vector<double> expected;
  // An odd step visits every clump of clumped_points.
  for (Index j = 0; j < targets.nodes(); j += 1 + targets.nodes() / 200 * 2) {
    found.push_back(values[j]);
    const Index target = std::ranges::upper_bound(targets.starts, j) - targets.starts.begin() - 1;
    expected.push_back(
        reference::direct_field(sources, order, coefficients, targets.node(j), targets.levels[target]));
  }
  EXPECT_LT(relative_difference(found, expected), 1e-13) << "order " << order;
}

TEST_P(OnBackend, GramOfRandomPolygonsEqualsDirectSums) {
  for (const int order : orders) expect_direct_gram(context(), random_means(1 + 10 * order, 30, 150), order);
}

TEST_P(OnBackend, GramOfLargeNeighboursEqualsDirectSums) {
  const Grid grid = Grid::with_cells({0, 0, 1, 1}, 83);
  for (const int order : orders)
    expect_direct_gram(context(), in_own_frame(region_means(square_regions(2), grid)), order);
}

TEST_P(OnBackend, GramOfPointsSlopesAndRegionsEqualsDirectSums) {
  Functionals mixed = random_means(3, 10, 64);
  const Functionals points = clumped_points(4, 200);
  for (Index i = 0; i < 100; ++i) mixed.add(points.node(i), std::vector{1.0});
  mixed.add(std::vector{0.1, 0.2, 0.11, 0.2}, std::vector{1.0, -1.0});
  mixed.add(points.coordinates, uniform_numbers(6, 200, 0, 0.01));
  for (const int order : orders) expect_direct_gram(context(), mixed, order);
}

TEST_P(OnBackend, FieldOfRegionsAtTheirNodesEqualsDirectSums) {
  const Functionals regions = random_means(7, 60, 400);
  for (const int order : orders) expect_direct_field(context(), regions, regions, order);
}

TEST_P(OnBackend, FieldOfRegionsAtPointsNearAndFarEqualsDirectSums) {
  const Functionals regions = random_means(8, 40, 300);
  for (const int order : orders) expect_direct_field(context(), regions, clumped_points(9, 3000), order);
  for (const int order : orders)
    expect_direct_field(context(), regions, point_values(uniform_numbers(10, 100, -30, 30), 2), order);
}

TEST_P(OnBackend, FieldOfPointsEqualsDirectSums) {
  const Functionals points = clumped_points(11, 20'000);
  for (const int order : point_orders) expect_direct_field(context(), points, points, order);
  for (const int order : point_orders)
    expect_direct_field(context(), point_values(std::vector{0.1, 0.2}, 2), points, order);
}

TEST_P(OnBackend, CrossGramAndDiagonalEqualDirectSums) {
  const Functionals rows = random_means(13, 20, 64);
  Functionals columns = random_means(14, 9, 64);
  columns.add(std::vector{0.1, 0.2}, std::vector{1.0});
  columns.add(std::vector{-0.3, 0.2, -0.31, 0.2}, std::vector{1.0, -1.0});
  const std::vector<Index> chosen{17, 0, 4, 5, 11};
  for (const int order : orders) {
    const TreeOptions options{.keep_apart = true, .ring = ring_radius(rows, order)};
    const DeviceTree row_tree(context(), rows, options);
    const DeviceTree column_tree(context(), columns, options);
    const Field column_field(context(), column_tree, order);
    const auto cross = cross_gram(context(), Field(context(), row_tree, order), chosen, column_field);
    EXPECT_LT(relative_difference(cross.values.to_host(),
                                  reference::direct_gram(rows.select(chosen), columns, order)),
              1e-13);

    const std::vector<double> whole = reference::direct_gram(columns, columns, order);
    std::vector<double> diagonal(columns.size());
    for (Index i = 0; i < columns.size(); ++i) diagonal[i] = whole[i * (columns.size() + 1)];
    EXPECT_LT(relative_difference(gram_diagonal(context(), column_field), diagonal), 1e-13);
  }
}

TEST_P(OnBackend, DirectSumsEqualTheReferenceInEachDimension) {
  for (const auto& [dimension, order] : {std::pair(1, 2), {2, 2}, {2, 5}, {3, 2}, {4, 3}}) {
    Functionals sources = point_values(uniform_numbers(15, Index{77} * dimension, -0.5, 0.5), dimension);
    sources.add(uniform_numbers(16, Index{3} * dimension, -0.5, 0.5), std::vector{0.5, -0.25, 1.0});
    const Functionals places =
        point_values(uniform_numbers(17, Index{131} * dimension, -0.5, 0.5), dimension);
    EXPECT_LT(relative_difference(direct_gram(context(), sources, sources, order).values.to_host(),
                                  reference::direct_gram(sources, sources, order)),
              1e-13)
        << dimension << "-D";

    const std::vector<double> coefficients = uniform_numbers(18, sources.size(), -1, 1);
    std::vector<double> expected(places.size());
    for (Index j = 0; j < places.size(); ++j)
      expected[j] = reference::direct_field(sources, order, coefficients, places.node(j));
    EXPECT_LT(relative_difference(direct_field(context(), sources, order, coefficients, places), expected),
              1e-13)
        << dimension << "-D";
  }
}

TEST_P(OnBackend, DirectSumsOfOrderOneKeepTheSizesOfNodes) {
  Functionals mixed = random_means(19, 20, 40);
  mixed.add(std::vector(mixed.node(0).begin(), mixed.node(0).end()), std::vector{1.0});
  EXPECT_LT(relative_difference(direct_gram(context(), mixed, mixed, 1).values.to_host(),
                                reference::direct_gram(mixed, mixed, 1)),
            1e-13);
}

TEST(Gram, DoesNotDependOnTheThreads) {
  const Functionals regions = random_means(12, 200, 700);
  const auto on = [&](int threads) {
    const Context context({.backend = BackendKind::cpu, .threads = threads});
    return gram_matrix(context, DeviceTree(context, regions), 2).values.to_host();
  };
  EXPECT_EQ(on(1), on(3));
}

}  // namespace
}  // namespace lamina::testing
