#pragma once

#include <gmock/gmock.h>

#include <cmath>
#include <vector>

#include "lamina/quadrature/coverage.hpp"
#include "lamina/surface/surface_plan.hpp"

namespace lamina::testing {

/// The cells of a map of a hill, fitted to 36 square districts at a fixed lambda.
inline std::vector<double> hill_map(const Context& context) {
  std::vector<Region> districts;
  std::vector<double> rates;
  for (int row = 0; row < 6; ++row) {
    for (int column = 0; column < 6; ++column) {
      const double x = column;
      const double y = row;
      districts.push_back({.parts = {{.outline = {{x, y}, {x + 1, y}, {x + 1, y + 1}, {x, y + 1}}}}});
      rates.push_back(std::exp(-((x - 2) * (x - 2) + (y - 3) * (y - 3)) / 4));
    }
  }
  const Grid grid = Grid::with_cells(bounding_box(districts), 100);
  const SurfacePlan plan(context, region_means(districts, grid), {.order = 2});
  const Raster surface = plan.fit(rates, {.lambda = 1e-4}).evaluate(grid);
  return {surface.values.begin(), surface.values.end()};
}

inline void expect_map_as_on_cpu(const Context& context) {
  EXPECT_EQ(context.backend_name(), "kokkos");
  const std::vector<double> expected = hill_map(Context({.backend = BackendKind::cpu}));
  EXPECT_THAT(expected, ::testing::Contains(::testing::Gt(0.5)));
  EXPECT_THAT(hill_map(context), ::testing::Pointwise(::testing::DoubleNear(1e-9), expected));
}

}  // namespace lamina::testing
