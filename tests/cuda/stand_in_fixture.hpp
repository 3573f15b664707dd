#pragma once

#include <gmock/gmock.h>

#include "lamina/quadrature/coverage.hpp"
#include "lamina/surface/surface_plan.hpp"
#include "tests/cuda/stand_in.hpp"
#include "tests/support/numbers.hpp"
#include "tests/support/random_regions.hpp"

namespace lamina::testing {

inline void expect_nothing_live() {
  EXPECT_EQ(stand_in_counts().live_allocations, 0);
  EXPECT_EQ(stand_in_counts().live_handles, 0);
}

/// Starts from a sound device, and ends by checking that nothing has leaked.
class OnStandIn : public ::testing::Test {
 protected:
  void SetUp() override { set_stand_in({}); }
  void TearDown() override { expect_nothing_live(); }

  static Context cpu() { return Context({.backend = BackendKind::cpu, .threads = 2}); }
  static Context gpu() { return {{.threads = 2}, make_stand_in_backend()}; }
  static Grid unit_grid(Index cells) { return Grid::with_cells({0, 0, 1, 1}, cells); }
  static Functionals sites(Index count, int dimension = 2) {
    return point_values(uniform_numbers(1, count * dimension), dimension);
  }
  static Functionals squares(int per_side, Index cells) {
    return region_means(square_regions(per_side), unit_grid(cells));
  }
};

}  // namespace lamina::testing
