// Recovers a hill from its noisy averages over 144 square districts, and checks that it came out.
#include <cmath>
#include <cstdio>
#include <random>
#include <vector>

#include "lamina/quadrature/coverage.hpp"
#include "lamina/surface/surface_plan.hpp"

namespace {

double hill(double x, double y) {
  return 10 * std::exp(-((x - 50) * (x - 50) + (y - 70) * (y - 70)) / 1500);
}

}  // namespace

int main() {
  std::vector<lamina::Region> districts;
  std::vector<double> rates;
  std::mt19937 random(1);
  std::normal_distribution<double> noise(0, 0.5);
  for (int row = 0; row < 12; ++row) {
    for (int column = 0; column < 12; ++column) {
      const double x = 10.0 * column;
      const double y = 10.0 * row;
      districts.push_back({.parts = {{.outline = {{x, y}, {x + 10, y}, {x + 10, y + 10}, {x, y + 10}}}}});
      rates.push_back(hill(x + 5, y + 5) + noise(random));
    }
  }

  const lamina::Context context;  // the back end and the threads
  const lamina::Grid grid = lamina::Grid::with_cells(lamina::bounding_box(districts), 240);
  const lamina::SurfacePlan plan(context, lamina::region_means(districts, grid), {.order = 2});
  const lamina::SurfaceFit fit = plan.fit(rates, {.criterion = lamina::Criterion::gcv});
  const lamina::Raster surface = fit.evaluate(grid);

  double squares = 0;
  for (lamina::Index row = 0; row < grid.rows; ++row) {
    for (lamina::Index column = 0; column < grid.columns; ++column) {
      const lamina::Point centre = grid.centre(column, row);
      squares += std::pow(surface.at(column, row) - hill(centre.x, centre.y), 2);
    }
  }
  const double error = std::sqrt(squares / static_cast<double>(grid.size()));
  std::printf("lambda %.4g, edf %.1f, root mean square error %.3f against noise of 0.5\n",
              fit.summary().lambda, fit.summary().edf, error);
  return error < 0.4 ? 0 : 1;
}
