#include "lamina/constraints/working_set.hpp"
#include "lamina/surface/detail/bounds/surface_constraints.hpp"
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

/// The paper's example with its grid of lambdas: on its lattice of 15 by 15 points, which the search uses,
/// and on all the constraints of a final fit. Both sides share the plan.
Finding warm_starts() {
  const testing::TwoPopulations data_set(1, 70);
  const SurfacePlan plan(Context({.threads = 1}), data_set.sites);
  const double centre = plan.fit(data_set.labels).summary().lambda;
  const DenseSmoother& smoother = plan.state()->smoother.dense();
  const PreparedValues data = smoother.system().prepare(data_set.labels);
  const SurfaceConstraints source(*plan.state(), {.lower = 0.0, .upper = 1.0});
  const auto seconds = [&](bool warm, ConstraintSource::Scope scope) {
    return best_seconds(
        [&] {
          WorkingSet set(smoother, data, source);
          for (int step = 10; step >= -15; --step) {
            if (!warm) set = WorkingSet(smoother, data, source);
            benchmark::DoNotOptimize(set.solve(centre * std::pow(10, step / 10.0), scope));
          }
        },
        5);
  };
  using enum ConstraintSource::Scope;
  const double warm = seconds(true, sample);
  return {warm,
          {{"ratio_to_cold", warm / seconds(false, sample)},
           {"on_all_constraints", seconds(true, all) / seconds(false, all)}},
          "ratio_to_cold <= 0.25"};
}

const bool constraint_benchmarks = add_benchmark("constraints/wisconsin", non_negative_wisconsin) &&
                                   add_benchmark("constraints/warm_starts", warm_starts);

}  // namespace
}  // namespace lamina::benchmarks
