#include "lamina/surface/detail/states.hpp"
#include "tests/io/stored_files.hpp"

namespace lamina::io {
namespace {

// Run with --gtest_also_run_disabled_tests when the format's version rises.
TEST(StoredFixtures, DISABLED_WriteThoseOfThisVersion) {
  const auto named = [](const char* stem) {
    return stored_fixture(fmt::format("{}_v{}.h5", stem, archive_format));
  };
  write_model(named("map_model"), StoredMap().model());
  write_model(named("points_model"), StoredPoints().model());
  EXPECT_FALSE(StoredPoints().plan(named("points_plan")).reused);
}

TEST(StoredFixtures, VersionOneGivesTheBorderedSystemsValues) {
  const StoredPoints points;
  const Model model = read_model(Context(), stored_fixture("points_model_v1.h5"));
  EXPECT_EQ(model.values[0], "höhe");
  ASSERT_TRUE(std::filesystem::exists(stored_fixture("points_plan_v1.h5")));
  const SurfacePlan plan = points.plan(stored_fixture("points_plan_v1.h5")).plan;
  for (const SurfaceFit& fit : {model.fits[0], plan.fit(points.values, {.lambda = stored_lambda})}) {
    EXPECT_LT(relative_difference(fit.evaluate(points.targets, points.target_covariates), points.expected()),
              1e-9);
  }

  const StoredMap map;
  const reference::Kriging kriging(map.means(), 2,
                                   reference::noise_of(stored_lambda, std::vector<double>(7, 1)));
  const SurfaceFit fit = read_model(Context(), stored_fixture("map_model_v1.h5")).fits[0];
  EXPECT_LT(relative_difference(fit.evaluate(map.targets), kriging.predict(map.values, map.targets)), 1e-9);
}

TEST_F(StoredFile, AMapComesBackBitForBit) {
  const StoredMap map(200);
  Model model = map.model();
  model.by_people = true;
  model.people = uniform_numbers(8, 7);
  const Model read = round_trip(model);
  const auto labels = [](const Model& m) {
    return std::tie(m.command, m.values, m.kind, m.sizes, m.by_people, m.people, m.system.wkt, m.system.label,
                    m.system.metres_per_unit, m.bounds.left, m.bounds.bottom, m.bounds.right, m.bounds.top);
  };
  EXPECT_EQ(labels(read), labels(model));
  EXPECT_EQ(read.regions[0].parts[0].holes, model.regions[0].parts[0].holes);
  EXPECT_EQ(read.regions[6].parts[1].outline, model.regions[6].parts[1].outline);
  for (const int k : {0, 1}) {
    expect_same_summary(read.fits[k].summary(), model.fits[k].summary());
    EXPECT_EQ(read.fits[k].fitted(), model.fits[k].fitted());
    EXPECT_TRUE(
        std::ranges::equal(read.fits[k].evaluate(map.grid).values, model.fits[k].evaluate(map.grid).values,
                           [](double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); }));
    EXPECT_EQ(read.fits[k].standard_errors(map.targets), model.fits[k].standard_errors(map.targets));
  }
  EXPECT_LT(std::filesystem::file_size(path), 3 * model.fits[0].state()->plan->space->functionals().nodes());
}

TEST_F(StoredFile, LatticesOfSeveralLevelsMixWithScatteredNodes) {
  const StoredMap map;
  Functionals mixed = map.means();
  ASSERT_GT(mixed.levels[6], 0);
  mixed.add(std::vector{10.5, 21.5, 12.1, 20.2}, std::vector{0.25, 0.75});
  const SurfaceFit fit = SurfacePlan(Context(), mixed).fit(uniform_numbers(1, 8));
  const Model read =
      round_trip({.command = "fit", .values = {"z"}, .fits = {fit}, .coordinates = {"x", "y"}});
  const auto arrays = [](const SurfaceFit& f) {
    const Functionals& set = f.state()->plan->space->functionals();
    return std::tie(set.starts, set.coordinates, set.weights, set.levels, set.grid);
  };
  EXPECT_TRUE(arrays(read.fits[0]) == arrays(fit));
}

TEST_F(StoredFile, PointsComeBackBitForBitWithCovariatesScalesAndReplicates) {
  for (const int dimension : {1, 2, 3}) {
    StoredPoints points(dimension);
    points.options.scales = uniform_numbers(9, dimension, 1, 3);
    std::ranges::copy(points.sites.node(4), points.sites.coordinates.begin());
    points.options.covariates[0][0] = points.options.covariates[0][4];
    const Model model = points.model();
    const Model read = round_trip(model);
    EXPECT_EQ(read.covariates, model.covariates);
    for (const int k : {0, 1}) {
      const auto results = [&](const SurfaceFit& fit) {
        return std::tuple(fit.fitted(), fit.covariate_effects(),
                          fit.evaluate(points.targets, points.target_covariates),
                          fit.standard_errors(points.targets, points.target_covariates));
      };
      expect_same_summary(read.fits[k].summary(), model.fits[k].summary());
      EXPECT_EQ(results(read.fits[k]), results(model.fits[k]));
    }
  }
}

}  // namespace
}  // namespace lamina::io
