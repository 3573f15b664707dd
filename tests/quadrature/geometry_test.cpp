#include <gtest/gtest.h>

#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/quadrature/grid.hpp"
#include "tests/support/random_regions.hpp"

namespace lamina::testing {
namespace {

TEST(Region, AreaCountsPartsLessHolesFarFromTheOrigin) {
  Ring hole = rectangle_ring({4e6 + 1, 4e6 + 1, 4e6 + 1.5, 4e6 + 1.5});
  std::ranges::reverse(hole);
  EXPECT_EQ(signed_area(hole), -0.25);
  const Region region{
      {{rectangle_ring({4e6, 4e6, 4e6 + 3, 4e6 + 2}), {hole}}, {{{0, 0}, {0, 1}, {1, 0}}, {}}}};
  EXPECT_EQ(area(region), 6.25);
}

TEST(Region, BoundingBoxNeedsFiniteVertices) {
  const Box box =
      bounding_box(std::vector{rectangle_region({-1, 2, 0, 3}), Region{}, rectangle_region({4, -5, 6, 0})});
  EXPECT_EQ((std::vector{box.left, box.bottom, box.right, box.top}), (std::vector<double>{-1, -5, 6, 3}));
  EXPECT_THROW((void)bounding_box(std::vector<Region>(2)), InputError);
  EXPECT_THROW((void)bounding_box(std::vector{rectangle_region({0, 0, NAN, 1})}), InputError);
}

TEST(Grid, CoversTheBoxWithNoSpareRowOrColumn) {
  for (const double shift : {0.0, -0.7, 4e6}) {
    for (Index cells = 1; cells <= 300; ++cells) {
      const Box box{shift, shift, shift + 0.1 * static_cast<double>(3 * cells),
                    shift + 0.1 * static_cast<double>(cells)};
      for (const Grid& grid : {Grid::with_cells(box, 3 * cells), Grid::with_cell_size(box, 0.1)}) {
        ASSERT_EQ(grid.columns, 3 * cells);
        ASSERT_EQ(grid.rows, cells);
        ASSERT_GE(grid.box().right, box.right);
        ASSERT_LE(grid.box().bottom, box.bottom);
        ASSERT_NEAR(grid.cell, 0.1, 1e-15 * (1 + std::abs(shift)));
      }
    }
  }
}

TEST(Grid, RoundsTheShorterSideUp) {
  EXPECT_EQ(Grid::with_cells({0, 0, 1, 1}, 15), (Grid{0, 1, 1.0 / 15, 15, 15}));
  EXPECT_EQ(Grid::with_cells({0, 0, 2.001, 8}, 4), (Grid{0, 8, 2, 2, 4}));
  EXPECT_EQ(Grid::with_cells({0, 3, 8, 3}, 4), (Grid{0, 3, 2, 4, 1}));
  EXPECT_EQ(Grid::with_cell_size({0, 0, 9000, 100}, 4000), (Grid{0, 100, 4000, 3, 1}));
}

TEST(Grid, RefusesImpossibleRequests) {
  const Box unit{0, 0, 1, 1};
  EXPECT_THROW((void)Grid::with_cells(unit, 0), InputError);
  EXPECT_THROW((void)Grid::with_cells(unit, 65'537), LimitError);
  EXPECT_THROW((void)Grid::with_cells({1, 1, 1, 1}, 4), InputError);
  EXPECT_THROW((void)Grid::with_cells({1, 0, 0, 1}, 4), InputError);
  EXPECT_THROW((void)Grid::with_cells({4e6, 0, 4e6 + 1e-6, 0}, 1000), InputError);
  EXPECT_THROW((void)Grid::with_cell_size(unit, -1), InputError);
  EXPECT_THROW((void)Grid::with_cell_size(unit, NAN), InputError);
  EXPECT_THROW((void)Grid::with_cell_size(unit, 1e-300), LimitError);
}

TEST(Grid, CellOfCountsFromTheTopLeftAndStaysInside) {
  const Grid grid{10, 20, 2, 4, 3};
  EXPECT_EQ(cell_of(grid, 10, 20), 0);
  EXPECT_EQ(cell_of(grid, 15, 17), 6);
  EXPECT_EQ(cell_of(grid, 18, 14), 11);
  EXPECT_EQ(cell_of(grid, -1e300, -1e300), 8);
}

}  // namespace
}  // namespace lamina::testing
