#include "lamina/quadrature/density.hpp"

#include <gmock/gmock.h>

#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/quadrature/coverage.hpp"

namespace lamina {
namespace {

class WeighByDensity : public ::testing::Test {
 protected:
  static Region square(double x, double side) {
    return {{{.outline = {{x, 0}, {x + side, 0}, {x + side, side}, {x, side}}}}};
  }

  /// `at` gives the density from a cell's x and side.
  Population weigh(double (*at)(double, double)) {
    return weigh_by_density(Context(), means, std::vector{1.0, 1.0, 1.0 / 64},
                            [at](std::span<const Point> centres, double side) {
                              std::vector<double> values;
                              for (const Point& centre : centres) values.push_back(at(centre.x, side));
                              return values;
                            });
  }

  const Functionals by_area =
      region_means(std::vector{square(0, 1), square(1, 1), square(2, 0.125)}, Grid{0, 1, 0.25, 9, 4});
  Functionals means = by_area;
};

TEST_F(WeighByDensity, KeepsEveryNodeAndCountsThePeople) {
  const Population population = weigh([](double x, double side) {
    if (x > 2) return 1 / side;
    if (x < 0.5) return x < 0.25 ? std::nan("") : 6.0;
    return x < 1 ? 1.0 : 0.0;
  });
  EXPECT_THAT(population.people, ::testing::ElementsAre(2, 0, 32.0 / 64));
  EXPECT_THAT(population.unknown, ::testing::ElementsAre(0.25, 0, 0));
  EXPECT_THAT(means.levels, ::testing::ElementsAre(0, 0, 3));
  EXPECT_EQ(means.coordinates, by_area.coordinates);
  EXPECT_THAT(std::vector(means.weights.begin(), means.weights.begin() + 4),
              ::testing::ElementsAre(0, 6.0 / 32, 1.0 / 32, 1.0 / 32));
  EXPECT_EQ(means.weights[16], 1.0 / 16);
}

TEST_F(WeighByDensity, RefusesANegativeDensityAndNodesOnNoGrid) {
  EXPECT_THROW(weigh([](double x, double) { return 1 - x; }), InputError);
  means.grid.reset();
  EXPECT_THROW(weigh([](double, double) { return 1.0; }), InputError);
}

}  // namespace
}  // namespace lamina
