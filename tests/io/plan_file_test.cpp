#include "lamina/surface/detail/states.hpp"
#include "lamina/surface/detail/storage/storage.hpp"
#include "tests/io/stored_files.hpp"

namespace lamina::io {
namespace {

using ::testing::AllOf;

TEST_F(StoredFile, AReusedPlanGivesTheSameFitsInBothLayouts) {
  const StoredPoints points(2, 300);
  for (const bool eigensystem : {false, true}) {
    const auto state = SurfacePlan::State::prepare(Context(), points.sites, points.options);
    SmoothingProblem problem = state->problem();
    problem.gram = state->space->gram();
    state->smoother.adopt(
        DenseSmoother(Context(), std::move(problem), DenseOptions{.eigensystem = eigensystem}));
    write_archive(path, ArchiveKind::plan, [&](ArchiveWriter& archive) { save_plan(archive, *state); });
    const SurfaceFit made = SurfacePlan(state).fit(points.values);
    const SurfaceFit reused = points.plan(path).plan.fit(points.values);
    expect_same_summary(reused.summary(), made.summary());
    EXPECT_EQ(reused.fitted(), made.fitted());
    EXPECT_EQ(reused.standard_errors(points.targets, points.target_covariates),
              made.standard_errors(points.targets, points.target_covariates));
  }
}

TEST_F(StoredFile, AMapsPlanIsMadeOnceAndKnowsItsGridAndRegions) {
  StoredMap map;
  const auto obtain = [&](const StoredMap& m) { return load_or_make_plan(Context(), path, m.means(), {}); };
  const StoredPlan made = obtain(map);
  const StoredPlan again = obtain(map);
  EXPECT_FALSE(made.reused);
  EXPECT_TRUE(again.reused);
  EXPECT_EQ(files(), 1);
  EXPECT_EQ(again.plan.fit(map.values).fitted(), made.plan.fit(map.values).fitted());
  EXPECT_THAT(input_refusal([&] { obtain(StoredMap(18)); }), HasSubstr("a grid of 17 by 12 cells"));
  map.regions[3].parts[0].outline[0].x += 1e-5;
  EXPECT_THAT(input_refusal([&] { obtain(map); }), HasSubstr("differs, first at number 4"));
}

TEST_F(StoredFile, APlanToleratesLastBitsEvenWhereTheyReorderTheWeights) {
  StoredPoints points;
  points.options.weights.assign(30, 1);
  std::ignore = points.plan(path);
  for (double& x : points.sites.coordinates) x = std::nextafter(x, 9.0);
  points.options.weights[20] = std::nextafter(1.0, 2.0);
  const SurfaceFit fit = points.plan(path).plan.fit(points.values, {.lambda = stored_lambda});
  EXPECT_LT(relative_difference(fit.evaluate(points.targets, points.target_covariates), points.expected()),
            1e-9);
}

TEST_F(StoredFile, APlanForOtherInputSaysWhatDiffers) {
  std::ignore = StoredPoints().plan(path);
  const auto after = [&](const std::function<void(StoredPoints&)>& change) {
    StoredPoints points;
    change(points);
    return plan_refusal(points);
  };
  EXPECT_THAT(plan_refusal(StoredPoints(3)), HasSubstr("number of coordinates is 2, not 3"));
  EXPECT_THAT(plan_refusal(StoredPoints(2, 31)), AllOf(HasSubstr("rows is 30, not 31"), HasSubstr("delete")));
  EXPECT_THAT(after([](auto& p) { p.options.order = 3; }), HasSubstr("order is 2, not 3"));
  EXPECT_THAT(after([](auto& p) { p.options.scales = {1, 2}; }), HasSubstr("scales"));
  EXPECT_THAT(after([](auto& p) { p.options.covariates.clear(); }), HasSubstr("covariates is 1, not 0"));
  EXPECT_THAT(after([](auto& p) { p.options.covariates[0][0] += 1e-3; }), HasSubstr("covariate 1 differs"));
  EXPECT_THAT(after([](auto& p) { p.options.weights[5] *= 1.000001; }),
              HasSubstr("weights differ, first at number 6"));
  EXPECT_THAT(after([](auto& p) { p.sites.coordinates[4] += 1e-6; }), HasSubstr("geometry differs"));
  EXPECT_THAT(after([](auto& p) { p.sites.coordinates[4] = 50; }), HasSubstr("extent"));
}

TEST_F(StoredFile, AnUnwritablePlanIsFoundBeforeTheWork) {
  const Context context;
  EXPECT_THROW(std::ignore = load_or_make_plan(context, folder / "absent/plan.h5", StoredPoints().sites, {}),
               OutputError);
  EXPECT_TRUE(context.seconds().empty());
}

}  // namespace
}  // namespace lamina::io
