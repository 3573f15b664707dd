#include "lamina/surface/detail/states.hpp"
#include "lamina/surface/detail/storage/storage.hpp"
#include "lamina/thinplate/direct.hpp"
#include "lamina/thinplate/gram.hpp"
#include "lamina/thinplate/gram_operator.hpp"
#include "tests/cuda/stand_in_fixture.hpp"
#include "tests/reference/direct_sums.hpp"
#include "tests/support/memory_archive.hpp"

namespace lamina::testing {
namespace {

using CudaResults = OnStandIn;

/// A smooth function of each functional's first node, with noise.
std::vector<double> wavy_data(const Functionals& functionals) {
  std::vector<double> values = uniform_numbers(2, functionals.size(), -0.2, 0.2);
  for (Index i = 0; i < functionals.size(); ++i)
    values[i] += std::sin(6 * functionals.node(functionals.starts[i])[0]);
  return values;
}

/// With -1 for no data, so that those cells must match too.
std::vector<double> cells_in(const Raster& raster) {
  std::vector<double> values(raster.values.begin(), raster.values.end());
  std::ranges::replace_if(values, [](double value) { return std::isnan(value); }, -1);
  return values;
}

void expect_same_fit(const SurfaceFit& found, const SurfaceFit& expected, double tolerance) {
  const Functionals places =
      point_values(uniform_numbers(3, Index{40} * found.dimension()), found.dimension());
  EXPECT_NEAR(found.summary().edf / expected.summary().edf, 1, tolerance);
  EXPECT_LT(relative_difference(found.fitted(), expected.fitted()), tolerance);
  EXPECT_LT(relative_difference(found.leverages(), expected.leverages()), tolerance);
  EXPECT_LT(relative_difference(found.evaluate(places), expected.evaluate(places)), tolerance);
  EXPECT_LT(relative_difference(found.standard_errors(places), expected.standard_errors(places)), tolerance);
  if (found.dimension() != 2) return;
  const Grid grid = Grid::with_cells({0, 0, 1, 1}, 40);
  EXPECT_LT(relative_difference(cells_in(found.evaluate(grid)), cells_in(expected.evaluate(grid))),
            tolerance);
  EXPECT_LT(
      relative_difference(cells_in(found.standard_errors(grid)), cells_in(expected.standard_errors(grid))),
      tolerance);
}

TEST_F(CudaResults, FitsOfMapsAndPointsAgreeWithTheCpu) {
  for (const Functionals& data :
       {region_means(random_regions(4, 40), unit_grid(40)), sites(90), sites(30, 1), sites(70, 3)}) {
    SCOPED_TRACE(data.size());
    const SurfaceOptions options{.weights = uniform_numbers(5, data.size(), 1, 4)};
    const SurfacePlan found(gpu(), data, options);
    const SurfacePlan expected(cpu(), data, options);
    const std::vector<double> values = wavy_data(data);
    for (const SmoothingOptions& smoothing :
         {SmoothingOptions{.lambda = 1e-5}, {.criterion = Criterion::gcv}, {.criterion = Criterion::loo}}) {
      expect_same_fit(found.fit(values, smoothing), expected.fit(values, smoothing),
                      smoothing.lambda ? 1e-9 : 1e-6);
    }
  }
}

TEST_F(CudaResults, PlansAndFitsAreReadOnTheOtherBackEnd) {
  const Functionals data = squares(6, 40);
  const std::vector<double> values = wavy_data(data);
  for (const auto& [writer, reader] : {std::pair(cpu(), gpu()), std::pair(gpu(), cpu())}) {
    SCOPED_TRACE(writer.backend_name());
    const SurfacePlan plan(writer, data);
    const SurfaceFit fit = plan.fit(values, {.lambda = 1e-5});
    MemoryArchive stored_plan;
    save_plan(stored_plan, *plan.state());
    const auto state = SurfacePlan::State::prepare(reader, data, {});
    ASSERT_EQ(plan_difference(stored_plan, *state), std::nullopt);
    load_factorisation(stored_plan, *state);
    expect_same_fit(SurfacePlan(state).fit(values, {.lambda = 1e-5}), fit, 1e-9);

    MemoryArchive stored_fit;
    save_fits(stored_fit, {&fit, 1});
    expect_same_fit(load_fits(reader, stored_fit).at(0), fit, 1e-9);
  }
}

TEST_F(CudaResults, AFixedLambdaTakesCholeskyAndNoEigensolve) {
  const Functionals data = sites(300);
  for (const double lambda : {0.0, 1e-5}) {
    // A shift of the eigenvalues would show in the edf.
    set_stand_in({.eigenvalue_error = 1});
    const SurfaceFit found =
        SurfacePlan(gpu(), data, {.only_lambda = lambda}).fit(wavy_data(data), {.lambda = lambda});
    const SurfaceFit expected = SurfacePlan(cpu(), data).fit(wavy_data(data), {.lambda = lambda});
    EXPECT_EQ(stand_in_counts().calls[StandInCall::solver] > 3, lambda > 0);
    EXPECT_NEAR(found.summary().edf, expected.summary().edf, 1e-7);
    EXPECT_LT(relative_difference(found.evaluate(sites(400)), expected.evaluate(sites(400))), 1e-7);
  }
}

TEST_F(CudaResults, TheGramMatrixStaysOnTheDevice) {
  for (const Functionals& data : {sites(400), squares(20, 80)}) {
    set_stand_in({});
    std::ignore = SurfacePlan(gpu(), data).fit(wavy_data(data));
    const Index gram_bytes = 8 * data.size() * data.size();
    EXPECT_GT(stand_in_counts().peak_bytes, gram_bytes);
    EXPECT_LT(stand_in_counts().downloaded_bytes, gram_bytes / 8);
  }
}

TEST_F(CudaResults, WorkIsTiledToASmallDevice) {
  const Functionals data = squares(10, 80);
  const Functionals places = sites(600);
  const auto results = [&](const Context& context) {
    const SurfaceFit fit = SurfacePlan(context, data).fit(wavy_data(data), {.lambda = 1e-6});
    return std::pair(cells_in(fit.evaluate(unit_grid(300))), fit.standard_errors(places));
  };
  std::ignore = results(gpu());
  StandInCounts roomy = stand_in_counts();
  constexpr Index capacity = 2'000'000;
  ASSERT_GT(roomy.peak_bytes, 2 * capacity);

  set_stand_in({.capacity = capacity});
  const auto [raster, errors] = results(gpu());
  const auto [expected_raster, expected_errors] = results(cpu());
  EXPECT_LT(relative_difference(raster, expected_raster), 1e-9);
  EXPECT_LT(relative_difference(errors, expected_errors), 1e-9);
  for (const char* kernel : {"close_entries 0", "near_field 1"})
    EXPECT_GT(stand_in_counts().launches[kernel], roomy.launches[kernel]) << kernel;
}

/// Regions with lattices and trees, ragged ones, and single points.
Functionals mixed_functionals(const Context& context) {
  std::vector<Region> regions = random_regions(6, 6);
  regions.push_back(rectangle_region({0, 0, 0.9, 0.3}));
  regions.push_back(rectangle_region({0.1, 0.3, 1, 0.5}));
  Functionals mixed = region_means(regions, Grid::with_cells({0, 0, 1, 1}, 50));
  Frame::around(context, mixed).normalise(context, mixed);
  for (unsigned i = 0; i < 5; ++i) mixed.add(uniform_numbers(i, 2, -0.5, 0.5), std::vector{1.0});
  return mixed;
}

void expect_direct_sums(const Context& context, const Functionals& set, int order) {
  const std::vector<double> gram = reference::direct_gram(set, set, order);
  const DeviceTree tree(context, set, {.keep_apart = true, .ring = ring_radius(set, order)});
  EXPECT_LT(relative_difference(gram_matrix(context, tree, order).values.to_host(), gram), 1e-13);

  const std::vector<double> coefficients = uniform_numbers(7, set.size(), -1, 1);
  std::vector<double> field(set.nodes());
  for (Index i = 0; i < set.size(); ++i) {
    for (Index j = set.starts[i]; j < set.starts[i + 1]; ++j)
      field[j] = reference::direct_field(set, order, coefficients, set.node(j), set.levels[i]);
  }
  EXPECT_LT(relative_difference(Field(context, tree, order, coefficients).at_nodes(set), field), 1e-13);
  EXPECT_LT(relative_difference(direct_field(context, set, order, coefficients, set), field), 1e-13);
}

/// One more vector than a launch takes.
void expect_direct_products(const Context& context, int order) {
  Functionals points = point_values(uniform_numbers(8, 2 * 90), 2);
  const Frame frame = Frame::around(context, points);
  frame.normalise(context, points);
  const SplineSpace space(context, frame, points, order);
  VectorBlock block;
  for (unsigned set = 0; set <= kernels::NearBlock::sets; ++set)
    block.push_back(uniform_numbers(set, points.size(), -1, 1));
  const VectorBlock products = make_gram_operator(space)->times_block(block);
  for (std::size_t set = 0; set < block.size(); ++set) {
    std::vector<double> field(points.size());
    for (Index j = 0; j < points.size(); ++j)
      field[j] = reference::direct_field(points, order, block[set], points.node(j));
    EXPECT_LT(relative_difference(products[set], field), 1e-13);
  }
}

TEST_F(CudaResults, EveryKernelIsRightOnEightLanesInEitherOrder) {
  const Functionals set = mixed_functionals(cpu());
  for (const StandInLanes lanes : {StandInLanes::ascending, StandInLanes::descending}) {
    set_stand_in({.lanes = lanes});
    expect_direct_sums(gpu(), set, 1);
    for (const int order : {2, 3, 4}) {
      expect_direct_sums(gpu(), set, order);
      expect_direct_products(gpu(), order);
    }
    const Functionals regions = squares(7, 21);
    const auto iterated = [&](const Context& context) {
      return SurfacePlan(context, regions, {.solver = Solver::iterative})
          .fit(wavy_data(regions), {.lambda = 0})
          .evaluate(sites(5));
    };
    EXPECT_LT(relative_difference(iterated(gpu()), iterated(cpu())), 1e-6);
    // Ten kernels have a degree, and seven have none. Of the ten, the one for points never has degree 0.
    static_assert(std::variant_size_v<decltype(kernels::Kernel::arguments)> == 10 + 7);
    EXPECT_THAT(stand_in_counts().launches, ::testing::SizeIs(10 * kernels::highest_degree + 9 + 7));
  }
}

}  // namespace
}  // namespace lamina::testing
