#include "lamina/constraints/working_set.hpp"
#include "lamina/surface/surface_constraints.hpp"
#include "tests/benchmarks/measure.hpp"
#include "tests/support/files.hpp"
#include "tests/support/two_populations.hpp"

namespace lamina::benchmarks {
namespace {

Finding non_negative_wisconsin() {
  const auto seconds = [](const char* bound) {
    return command_cost({"map", testing::wisconsin_counties(), "--value", "pop1990", "--kind", "total",
                         "--min", bound})
        .seconds;
  };
  const double bounded = seconds("0");
  return {bounded, {{"ratio_to_free", bounded / seconds("none")}}, "ratio_to_free <= 5"};
}

/// The paper's example, with its grid of lambdas and its lattice of 15 by 15 points. Both sides share the
/// plan.
Finding warm_starts() {
  const testing::TwoPopulations sample(1, 70);
  const SurfacePlan plan(Context({.threads = 1}), sample.sites);
  const double centre = plan.fit(sample.labels).summary().lambda;
  const DenseSmoother& smoother = plan.state()->smoother();
  const PreparedValues data = smoother.system().prepare(sample.labels);
  const SurfaceConstraints source(*plan.state(), {.lower = 0.0, .upper = 1.0});
  const auto seconds = [&](bool warm) {
    return best_seconds(
        [&] {
          WorkingSet set(smoother, data, source);
          for (int step = 10; step >= -15; --step) {
            if (!warm) set = WorkingSet(smoother, data, source);
            benchmark::DoNotOptimize(
                set.solve(centre * std::pow(10, step / 10.0), ConstraintSource::Scope::sample));
          }
        },
        20);
  };
  const double warm = seconds(true);
  return {warm, {{"ratio_to_cold", warm / seconds(false)}}, "ratio_to_cold <= 0.25"};
}

const bool constraint_benchmarks = add_benchmark("constraints/wisconsin", non_negative_wisconsin) &&
                                   add_benchmark("constraints/warm_starts", warm_starts);

}  // namespace
}  // namespace lamina::benchmarks
