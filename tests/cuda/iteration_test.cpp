#include "lamina/core/error.hpp"
#include "lamina/smoothing/iterative/iterative_equations.hpp"
#include "lamina/surface/detail/iterative_smoother.hpp"
#include "lamina/surface/detail/states.hpp"
#include "tests/cuda/stand_in_fixture.hpp"

namespace lamina::testing {
namespace {

/// Enough data for the preconditioner to iterate too.
class CudaIteration : public OnStandIn {
 protected:
  static constexpr Index size = Index{46} * 46;

  /// Calls `use` with the equations of the data, at a shift that is that share of the typical one.
  static void with_equations(const Context& context, const Functionals& data, double share,
                             const std::function<void(const IterativeEquations&)>& use) {
    const SurfacePlan plan(context, data, {.solver = Solver::iterative});
    const IterativeSmoother& smoother = plan.state()->smoother.iterative();
    const std::vector<double> weights = uniform_numbers(1, size, 1, 4);
    IterativeEquations equations(
        context, {size, plan.state()->problem().null_space, weights, NullSpace::RowOrder::given},
        {context, smoother.factor(), weights}, {smoother.gram().products(), 100, [](Index) { FAIL(); }});
    const double shift = share * equations.preconditioner().typical_shift();
    std::vector<double> noise(size);
    std::ranges::transform(weights, noise.begin(), [&](double weight) { return shift / weight; });
    equations.set_noise(noise, shift);
    use(equations);
  }

  static VectorBlock three_vectors(const IterativeEquations& equations) {
    return equations.detrended(
        {uniform_numbers(2, size), uniform_numbers(3, size), uniform_numbers(4, size)});
  }
};

TEST_F(CudaIteration, AllocatesNothingAndCopiesOnlyScalars) {
  for (const Functionals& data : {sites(size), squares(46, 46)}) {
    with_equations(gpu(), data, 1, [](const IterativeEquations& equations) {
      std::vector<StandInCounts> steps;
      std::ignore = equations.iterate(three_vectors(equations), [&](Index system, const auto&, double) {
        if (system == 2) steps.push_back(stand_in_counts());
        return steps.size() == 3;
      });
      ASSERT_EQ(steps.size(), 3U);
      EXPECT_EQ(steps[2].calls[StandInCall::allocate], steps[0].calls[StandInCall::allocate]);
      EXPECT_EQ(steps[2].uploaded_bytes, steps[0].uploaded_bytes);
      EXPECT_LT(steps[2].downloaded_bytes - steps[1].downloaded_bytes, 3 * 100 * 8);
      EXPECT_GT(steps[2].calls[StandInCall::sparse], steps[1].calls[StandInCall::sparse]);
    });
  }
}

TEST_F(CudaIteration, ThePreconditionerIsThatOfTheHost) {
  for (const double share : {0.0, 10.0}) {
    with_equations(gpu(), sites(size), share, [](const IterativeEquations& equations) {
      VectorBlock block = three_vectors(equations);
      block[1].assign(size, 0.0);
      set_stand_in({});
      const VectorBlock found = equations.preconditioner().apply_alone(block);
      const VectorBlock expected = equations.preconditioner().apply_to_block(block);
      EXPECT_GT(stand_in_counts().calls[StandInCall::sparse], 0);
      EXPECT_EQ(found[1], block[1]);
      for (const int k : {0, 2}) EXPECT_LT(relative_difference(found[k], expected[k]), 1e-9);
    });
  }
}

TEST_F(CudaIteration, EachFailureOfCusparseIsABackendErrorAndLeaksNothing) {
  with_equations(gpu(), sites(size), 1, [](const IterativeEquations& equations) {
    const StandInCounts before = stand_in_counts();
    for (Index calls = 0; calls < 20; ++calls) {
      set_stand_in({.failing = StandInCall::sparse, .failing_after = calls});
      EXPECT_THROW(std::ignore = equations.preconditioner().apply_alone(three_vectors(equations)),
                   BackendError);
      EXPECT_EQ(stand_in_counts().live_handles, before.live_handles);
      EXPECT_EQ(stand_in_counts().live_allocations, before.live_allocations);
    }
  });
}

}  // namespace
}  // namespace lamina::testing
