#include "lamina/quadrature/functionals.hpp"

#include <gmock/gmock.h>

#include <cmath>
#include <numeric>

#include "lamina/core/error.hpp"
#include "lamina/quadrature/coverage.hpp"
#include "lamina/quadrature/repeats.hpp"
#include "tests/support/random_regions.hpp"

namespace lamina::testing {
namespace {

using ::testing::ElementsAre;
using Numbers = std::vector<double>;

TEST(Functionals, SelectCopiesInTheOrderGiven) {
  Functionals set = point_values(Numbers{1, 2, 3, 4}, 2);
  set.add(Numbers{5, 6, 7, 8}, Numbers{-1, 1});
  const Functionals chosen = set.select(std::vector<Index>{2, 0});
  chosen.validate();
  EXPECT_THAT(chosen.starts, ElementsAre(0, 2, 3));
  EXPECT_THAT(chosen.coordinates, ElementsAre(5, 6, 7, 8, 1, 2));
  EXPECT_THAT(chosen.weights, ElementsAre(-1, 1, 1));
  EXPECT_THROW((void)set.select(std::vector<Index>{3}), InputError);
}

TEST(Functionals, RefuseArraysThatDisagree) {
  const auto expect_invalid = [](void (*spoil)(Functionals&)) {
    Functionals set = point_values(Numbers{1, 2, 3, 4}, 2);
    spoil(set);
    EXPECT_THROW(set.validate(), InputError);
  };
  expect_invalid([](Functionals& set) { set.starts.clear(); });
  expect_invalid([](Functionals& set) { set.starts[1] = 9; });
  expect_invalid([](Functionals& set) { set.add({}, {}); });
  expect_invalid([](Functionals& set) { set.coordinates.pop_back(); });
  expect_invalid([](Functionals& set) { set.coordinates[3] = NAN; });
  expect_invalid([](Functionals& set) { set.weights[0] = INFINITY; });
  expect_invalid([](Functionals& set) { set.levels.pop_back(); });
  expect_invalid([](Functionals& set) { set.levels[0] = 0; });
  EXPECT_THROW(Functionals().add(Numbers{1}, Numbers{1}), InputError);
  EXPECT_THROW((void)point_values(Numbers{1, 2, 3}, 2), InputError);
  EXPECT_THROW((void)point_values(Numbers{1}, 0), InputError);
}

TEST(Repeats, PointsMergeToRoundingInEachDimension) {
  for (int dimension = 1; dimension <= 4; ++dimension) {
    Numbers sites;
    for (const double value : {0.5, 0.0, 1.0, 0.5 + 1e-9, 0.5 + 1e-8, 1.0})
      sites.insert(sites.end(), dimension, value);
    EXPECT_THAT(first_equal(point_values(sites, dimension)), ElementsAre(0, 1, 2, 0, 4, 2));
  }
  EXPECT_TRUE(first_equal(Functionals()).empty());
}

TEST(Repeats, PointsMergeToTheLastPlaceFarFromTheOrigin) {
  EXPECT_THAT(first_equal(point_values(Numbers{4e6, 4e6 + 1e-3, std::nextafter(4e6, 0.0)}, 1)),
              ElementsAre(0, 1, 0));
}

TEST(Repeats, ChainsMergeInAnyOrder) {
  Numbers chain{0, 1.5e-9, 3e-9, 4.5e-9};
  do {
    const Numbers sites{1, 1, chain[0], 0, chain[1], 1.5e-9, chain[2], 0, chain[3], 1.5e-9};
    ASSERT_THAT(first_equal(point_values(sites, 2)), ElementsAre(0, 1, 1, 1, 1));
  } while (std::ranges::next_permutation(chain).found);
}

TEST(Repeats, ALargeLatticeWithManyCopiesOfOneSite) {
  constexpr int side = 500;
  Numbers sites;
  for (int row = 0; row < side; ++row) {
    for (int column = 0; column < side; ++column) sites.insert(sites.end(), {1.0 * column, 1.0 * row});
  }
  std::vector<Index> expected(side * side);
  std::iota(expected.begin(), expected.end(), 0);
  for (int copy = 0; copy < 100'000; ++copy) {
    sites.insert(sites.end(), {7 + 1e-13 * copy, 1.0});
    expected.push_back(side + 7);
  }
  EXPECT_TRUE(first_equal(point_values(sites, 2)) == expected);
}

TEST(Repeats, WeightsMatterButNotTheirOrderOrNoise) {
  Functionals set;
  set.add(Numbers{0, 0, 1, 1}, Numbers{-1, 1});
  set.add(Numbers{0, 0, 1, 1}, Numbers{1, -1});
  set.add(Numbers{1, 1, 0, 0}, Numbers{1, -1});
  set.add(Numbers{0, 0, 9, 3, 1, 1}, Numbers{-1, 1e-13, 1});
  set.add(Numbers{0, 0, 1, 1}, Numbers{-1, 1.00001});
  EXPECT_THAT(first_equal(set), ElementsAre(0, 1, 0, 0, 4));
}

TEST(Repeats, APolygonMergesWithItselfRedrawn) {
  constexpr int count = 60;
  std::vector<Region> regions = random_regions(6, count);
  std::vector<Index> expected(2 * count);
  for (int i = 0; i < count; ++i) {
    Region copy = regions[i];
    Ring& outline = copy.parts[0].outline;
    std::ranges::rotate(outline, outline.begin() + 2);
    std::ranges::reverse(outline);
    outline.push_back(
        {(outline.front().x + outline.back().x) / 2, (outline.front().y + outline.back().y) / 2});
    regions.push_back(copy);
    expected[i] = expected[count + i] = i;
  }
  EXPECT_EQ(first_equal(region_means(regions, Grid::with_cells({0, 0, 1, 1}, 200))), expected);
}

TEST(Repeats, ConcentricRegionsStayApart) {
  const std::vector regions{rectangle_region({0.1, 0.1, 0.9, 0.9}), rectangle_region({0.3, 0.3, 0.7, 0.7}),
                            rectangle_region({0.1001, 0.1001, 0.8999, 0.8999})};
  EXPECT_THAT(first_equal(region_means(regions, Grid::with_cells({0, 0, 1, 1}, 32))), ElementsAre(0, 1, 2));
}

}  // namespace
}  // namespace lamina::testing
