#include "lamina/likelihood/constant_risk.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <functional>

#include "lamina/core/random.hpp"

namespace lamina::testing {
namespace {

/// The share of some maps of 50 unequal regions in which the test rejects at 5%.
double share_rejected(int maps, double rate, bool binomial, const std::function<double(Point)>& risk) {
  const Context context({.threads = 1});
  RandomStream random(5);
  std::vector<Point> centres(50);
  std::vector<double> sizes(50);
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    centres[i] = {random.uniform(), random.uniform()};
    sizes[i] = std::ceil(15 * std::exp(random.normal()));
  }
  double rejected = 0;
  for (int map = 0; map < maps; ++map) {
    std::vector<double> counts(sizes.size());
    for (std::size_t i = 0; i < sizes.size(); ++i) {
      const double chance = rate * risk(centres[i]);
      if (!binomial) counts[i] = static_cast<double>(random.poisson(chance * sizes[i]));
      for (int trial = 0; binomial && trial < sizes[i]; ++trial)
        counts[i] += random.uniform() < chance ? 1 : 0;
    }
    rejected += test_constant_risk(context, centres, {counts, sizes, binomial}, 99, map).p <= 0.05 ? 1 : 0;
  }
  return rejected / maps;
}

TEST(ConstantRisk, HasItsStatedSizeOnRareAndCommonCases) {
  // From 2,000 maps, a share of 5% has a standard error of 0.5%.
  for (const auto& [rate, binomial] : {std::pair{0.02, false}, {2.0, false}, {0.4, true}})
    EXPECT_NEAR(share_rejected(2000, rate, binomial, [](Point /*at*/) { return 1; }), 0.05, 0.015) << rate;
}

TEST(ConstantRisk, FindsATrendAndASmallCluster) {
  EXPECT_GT(share_rejected(100, 0.5, false, [](Point at) { return std::exp(at.x); }), 0.9);
  EXPECT_GT(share_rejected(100, 0.5, false, [](Point at) { return at.x < 0.3 && at.y < 0.3 ? 3 : 1; }), 0.9);
}

TEST(ConstantRisk, ReportsTheDevianceOfTheRegions) {
  const std::vector<Point> centres{{0, 0}, {1, 0}, {2, 0}, {3, 0}};
  const std::vector<double> counts{0, 3, 9, 0};
  const std::vector<double> sizes{1, 2, 3, 0};
  EXPECT_NEAR(test_constant_risk(Context(), centres, {counts, sizes}).deviance,
              2 * (3 * std::log(3 / 4.0) + 9 * std::log(9 / 6.0)), 1e-12);
}

}  // namespace
}  // namespace lamina::testing
