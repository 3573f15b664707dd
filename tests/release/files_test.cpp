// What the manual of release 7132d1a shows of maps, lamina::io and lamina::studies.
#include <gmock/gmock.h>

#include <atomic>
#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/io/checkpoint.hpp"
#include "lamina/io/model_file.hpp"
#include "lamina/io/overlay.hpp"
#include "lamina/quadrature/coverage.hpp"
#include "lamina/quadrature/density.hpp"
#include "lamina/quadrature/grid.hpp"
#include "lamina/quadrature/region.hpp"
#include "lamina/studies/experiment.hpp"
#include "lamina/studies/sweep.hpp"
#include "lamina/surface/onto.hpp"
#include "lamina/surface/surface_plan.hpp"
#include "tests/support/files.hpp"

namespace {

using lamina::testing::TemporaryFolder;
using testing::DoubleNear;
using testing::ElementsAre;
using testing::Pointwise;

std::filesystem::path release_file(const std::string& name) {
  return std::filesystem::path(LAMINA_SOURCE_DIR) / "tests/release" / name;
}

lamina::Region rectangle(double x, double y, double width, double height) {
  return {{lamina::Polygon{.outline = {{x, y}, {x + width, y}, {x + width, y + height}, {x, y + height}}}}};
}

/// Sixteen unit squares, with their means of the plane 1 + x + 2y.
class Squares : public testing::Test {
 protected:
  Squares() {
    for (const double y : {0, 1, 2, 3}) {
      for (const double x : {0, 1, 2, 3}) {
        counties.push_back(rectangle(x, y, 1, 1));
        rates.push_back(2.5 + x + 2 * y);
      }
    }
    grid = lamina::Grid::with_cells(lamina::bounding_box(counties), 32);
  }

  const lamina::Context context;
  std::vector<lamina::Region> counties;
  std::vector<double> rates;
  const std::vector<double> areas = std::vector<double>(16, 1);
  lamina::Grid grid;
};

TEST_F(Squares, MapToTheirPlane) {
  const lamina::SurfacePlan plan(context, lamina::region_means(counties, grid), {.order = 2});
  const lamina::SurfaceFit fit = plan.fit(rates, {.criterion = lamina::Criterion::gcv});
  const lamina::Raster surface = fit.evaluate(grid);
  const lamina::Point place = grid.centre(5, 20);
  EXPECT_NEAR(surface.at(5, 20), 1 + place.x + 2 * place.y, 1e-9);
}

TEST_F(Squares, KeepTheirCountsUnderABound) {
  std::vector<double> densities(16, 1);
  densities[5] = 30;
  const lamina::SurfacePlan plan(context, lamina::region_means(context, counties, grid));
  const lamina::SurfaceFit fit = plan.fit(densities, {.lambda = 0}, {.lower = 0.0, .sizes = areas});
  EXPECT_GT(fit.summary().active, 0);
  double total = 0;
  for (const double amount : fit.amounts(fit.evaluate(grid), areas).values) {
    EXPECT_GE(amount, 0);
    total += amount;
  }
  EXPECT_NEAR(total, 45, 1e-6);
}

TEST_F(Squares, AreWeighedByPeople) {
  lamina::Functionals means = lamina::region_means(counties, grid);
  const lamina::Population population = lamina::weigh_by_density(
      context, means, areas,
      [](std::span<const lamina::Point> centres, double) { return std::vector<double>(centres.size(), 7); });
  EXPECT_THAT(population.people, Pointwise(DoubleNear(1e-12), std::vector<double>(16, 7)));
}

TEST_F(Squares, GoOntoOtherPolygons) {
  const std::vector<lamina::Region>& sources = counties;
  const std::vector<lamina::Region> targets{rectangle(0, 0, 1.5, 4), rectangle(1.5, 0, 2.5, 4)};
  const lamina::SurfaceFit fit =
      lamina::SurfacePlan(context, lamina::region_means(sources, grid)).fit(rates, {.lambda = 1, .sigma = 1});
  const auto pieces = lamina::io::overlay(context, sources, targets);
  const lamina::OntoPlan onto(fit, sources, pieces, std::ssize(targets), {.totals = true});
  const std::vector<double> counts = onto.values(fit);
  const std::vector<double> errors = onto.standard_errors(fit);
  EXPECT_THAT(counts, ElementsAre(DoubleNear(6 * 5.75, 1e-8), DoubleNear(10 * 7.75, 1e-8)));
  const std::vector<double> of_means = fit.standard_errors(lamina::region_means(targets, grid));
  EXPECT_THAT(errors, ElementsAre(DoubleNear(6 * of_means[0], 1e-6), DoubleNear(10 * of_means[1], 1e-6)));
}

TEST_F(Squares, AreStoredAsAPlanAndAModel) {
  const TemporaryFolder folder;
  const auto load = [&] {
    return lamina::io::load_or_make_plan(context, folder / "plan.h5", lamina::region_means(counties, grid),
                                         {});
  };
  EXPECT_FALSE(load().reused);
  const lamina::io::StoredPlan stored = load();
  EXPECT_TRUE(stored.reused);
  lamina::io::write_model(folder / "model.h5", {.command = "map",
                                                .values = {"rate"},
                                                .fits = {stored.plan.fit(rates, {.lambda = 1})},
                                                .system = lamina::io::WorkingSystem{.metres_per_unit = 1000},
                                                .bounds = lamina::bounding_box(counties),
                                                .kind = "mean",
                                                .regions = counties,
                                                .sizes = areas});
  const lamina::io::Model model = lamina::io::read_model(context, folder / "model.h5");
  EXPECT_THAT(model.fits.at(0).fitted(), Pointwise(DoubleNear(1e-9), rates));
  EXPECT_EQ(model.system.metres_per_unit, 1000);
  EXPECT_THROW((void)lamina::io::read_model(context, folder / "plan.h5"), lamina::InputError);
}

TEST(Library, ReadsTheReleasesModels) {
  const auto read = [](const std::string& name) {
    return lamina::io::read_model(lamina::Context(), release_file("expected/" + name + "/model.h5"));
  };
  const lamina::io::Model people = read("map_people");
  EXPECT_TRUE(people.by_people);
  EXPECT_EQ(people.people.size(), 30U);
  EXPECT_EQ(people.system.label, "EPSG:5070");
  EXPECT_EQ(read("map_mean").id_column, "name");
  EXPECT_EQ(read("map_total").kind, "total");
  EXPECT_NEAR(read("map_ratio").fits.at(0).summary().edf, 11.999427799576644, 1e-12);
  const lamina::io::Model points = read("fit");
  EXPECT_THAT(points.coordinates, ElementsAre("x", "y"));
  EXPECT_THAT(points.covariates, ElementsAre("elevation"));
  EXPECT_FALSE(points.lonlat);
  EXPECT_TRUE(read("fit_iterative").fits.at(0).summary().iterations);
  const lamina::io::Model classifier = read("classify");
  EXPECT_EQ(classifier.label_column, "rock");
  EXPECT_THAT(classifier.classes.value().labels, ElementsAre("host", "ore"));
}

// EPSG:5070 has its origin at 96 degrees west, 23 north.
TEST(Library, ProjectsIntoAWorkingSystem) {
  std::vector<lamina::Point> points{{-96, 23}};
  lamina::io::Warnings warnings;
  const auto source = lamina::io::SourceSystem::degrees("places");
  const lamina::io::WorkingSystem system =
      lamina::io::Projection::choose(source, points, "EPSG:5070", warnings).system();
  lamina::io::Projection::into(source, points, system, warnings).apply(points);
  EXPECT_LT(std::hypot(points[0].x, points[0].y), 5);
}

/// Each replicate's error is its number.
struct Counting final : lamina::Experiment {
  [[nodiscard]] std::vector<std::string> factors() const override { return {"noise"}; }
  [[nodiscard]] std::vector<std::vector<std::string>> settings() const override { return {{"0"}, {"1"}}; }
  [[nodiscard]] std::vector<std::string> measures() const override {
    return {"lambda", "edf", "error", "inefficiency"};
  }
  [[nodiscard]] lamina::Index block_width(lamina::Index /*setting*/) const override { return 4; }
  [[nodiscard]] std::vector<std::string> run(const lamina::ReplicateBlock& block,
                                             std::span<double> values) const override {
    for (lamina::Index k = 0; k < 4 * block.count; ++k) {
      const lamina::Index replicate = block.first + k / 4;
      values[k] = static_cast<double>(replicate);
    }
    done += block.count;
    return {};
  }

  mutable std::atomic<lamina::Index> done = 0;
};

TEST(Library, SweepsAndResumesAnExperimentOfOnesOwn) {
  const TemporaryFolder folder;
  const Counting experiment;
  for (const lamina::Index resumed : {0, 22}) {
    lamina::io::CheckpointFile checkpoint(folder / "sweep.checkpoint", "counting",
                                          lamina::io::Replace::nothing);
    lamina::Index seen = 0;
    const lamina::SweepResults results = lamina::run_sweep(
        lamina::Context(), experiment,
        {.replicates = 11, .checkpoint = &checkpoint, .use = [&](const lamina::BlockResults& some) {
           seen += some.block.count;
         }});
    EXPECT_EQ(results.resumed, resumed);
    EXPECT_EQ(seen, 22);
    EXPECT_EQ(experiment.done, 22);
    const lamina::MeasureSummary& error = results.settings.at(1).measures.at(2);
    EXPECT_NEAR(error.median, 5, 1e-12);
    EXPECT_NEAR(error.deviation, std::sqrt(11.0), 1e-12);
  }
}

TEST(Library, ResumesTheReleasesSweep) {
  const TemporaryFolder folder;
  std::filesystem::copy(release_file("stored/resume_sweep"), folder.path());
  const lamina::Context context({.backend = lamina::BackendKind::cpu});
  const lamina::Study study = lamina::read_study(release_file("inputs/study.toml"));
  std::vector<std::string> warnings;
  const std::shared_ptr<const lamina::Experiment> experiment = study.prepare(context, warnings);
  lamina::io::CheckpointFile checkpoint(folder / "sweep.checkpoint",
                                        lamina::sweep_identity(context, study, *experiment),
                                        lamina::io::Replace::nothing);
  const lamina::SweepResults results = lamina::run_sweep(
      context, *experiment, {.replicates = study.replicates, .seed = study.seed, .checkpoint = &checkpoint});
  EXPECT_EQ(results.resumed, 8);
  EXPECT_EQ(lamina::sweep_curves(context, *experiment, study.seed, warnings).size(), 4U);
}

TEST(Library, KeepsItsHeadersAtTheirPaths) {
  std::ifstream list(release_file("headers.txt"));
  ASSERT_TRUE(list);
  for (std::string header; list >> header;)
    EXPECT_TRUE(std::filesystem::exists(std::filesystem::path(LAMINA_SOURCE_DIR) / "src" / header)) << header;
}

}  // namespace
