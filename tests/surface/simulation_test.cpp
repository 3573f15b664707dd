#include <gtest/gtest.h>

#include <array>

#include "lamina/surface/surface_plan.hpp"
#include "tests/support/two_populations.hpp"

namespace lamina {
namespace {

/// Fisher's rule, from the class means and the pooled covariance.
std::vector<double> linear_discriminant(const testing::TwoPopulations& training, const Functionals& places) {
  const auto half = static_cast<double>(training.labels.size()) / 2;
  std::array<Point, 2> means{};
  for (Index i = 0; i < training.sites.size(); ++i) {
    Point& mean = means[training.labels[i] > 0 ? 1 : 0];
    mean = {mean.x + training.sites.node(i)[0] / half, mean.y + training.sites.node(i)[1] / half};
  }
  double xx = 0, xy = 0, yy = 0;
  for (Index i = 0; i < training.sites.size(); ++i) {
    const Point mean = means[training.labels[i] > 0 ? 1 : 0];
    const Point p{training.sites.node(i)[0] - mean.x, training.sites.node(i)[1] - mean.y};
    xx += p.x * p.x;
    xy += p.x * p.y;
    yy += p.y * p.y;
  }
  const Point gap{means[1].x - means[0].x, means[1].y - means[0].y};
  std::vector<double> votes;
  for (Index i = 0; i < places.size(); ++i) {
    const Point p{places.node(i)[0] - (means[0].x + means[1].x) / 2,
                  places.node(i)[1] - (means[0].y + means[1].y) / 2};
    votes.push_back(p.x * (yy * gap.x - xy * gap.y) + p.y * (xx * gap.y - xy * gap.x) > 0 ? 1 : 0);
  }
  return votes;
}

TEST(Bounds, ImproveProbabilitiesInThePapersSimulation) {
  struct Errors {
    double squared = 0;
    int wrong = 0;
  };
  Errors free;
  Errors bounded;
  Errors linear;
  for (unsigned seed = 0; seed < 100; ++seed) {
    const testing::TwoPopulations training(seed, 70);
    const testing::TwoPopulations fresh(1000 + seed, 500);
    const auto add = [&](Errors& errors, const std::vector<double>& estimates) {
      for (Index i = 0; i < fresh.sites.size(); ++i) {
        errors.squared +=
            std::pow(estimates[i] - testing::TwoPopulations::probability(fresh.sites.node(i)), 2);
        errors.wrong += (estimates[i] > 0.5) == (fresh.labels[i] > 0) ? 0 : 1;
      }
    };
    const SurfacePlan plan(Context({.threads = 1}), training.sites);
    add(free, plan.fit(training.labels).evaluate(fresh.sites));
    add(bounded, plan.fit(training.labels, {}, {.lower = 0.0, .upper = 1.0}).evaluate(fresh.sites));
    add(linear, linear_discriminant(training, fresh.sites));
  }
  EXPECT_LT(bounded.squared, free.squared);
  EXPECT_LT(bounded.wrong, linear.wrong);
}

}  // namespace
}  // namespace lamina
