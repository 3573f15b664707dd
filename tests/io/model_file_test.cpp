#include "lamina/io/model_file.hpp"

#include <gmock/gmock.h>
#include <sys/resource.h>

#include <csignal>

#include "lamina/io/hdf5_archive.hpp"
#include "lamina/io/hdf5_support.hpp"
#include "lamina/quadrature/coverage.hpp"
#include "lamina/surface/states.hpp"
#include "lamina/surface/storage.hpp"
#include "tests/io/input_support.hpp"
#include "tests/reference/kriging.hpp"
#include "tests/support/files.hpp"
#include "tests/support/numbers.hpp"
#include "tests/support/random_regions.hpp"

namespace lamina::io {
namespace {

using ::testing::AllOf;
using ::testing::HasSubstr;
using testing::input_refusal;
using testing::relative_difference;
using testing::uniform_numbers;

constexpr double stored_lambda = 1e-3;

/// The fixtures were made from these two, so they must not change.
struct StoredPoints {
  explicit StoredPoints(int dimension = 2, Index n = 30)
      : sites(point_values(uniform_numbers(1, n * dimension, -1, 2), dimension)),
        options{.weights = uniform_numbers(2, n, 0.2, 3), .covariates = {uniform_numbers(3, n, 100, 140)}},
        values(uniform_numbers(4, n)),
        targets(point_values(uniform_numbers(5, 9 * dimension), dimension)) {}

  [[nodiscard]] Model model() const {
    const SurfacePlan plan(Context(), sites, options);
    return {.command = "fit",
            .values = {"höhe", "exact"},
            .fits = {plan.fit(values, {.lambda = stored_lambda}), plan.fit(values)},
            .coordinates = std::vector<std::string>(sites.dimension, "x"),
            .covariates = {"depth"},
            .bounds = {-1, -1, 2, 2}};
  }
  [[nodiscard]] std::vector<double> expected() const {
    return reference::Kriging(sites, 2, reference::noise_of(stored_lambda, options.weights),
                              options.covariates)
        .predict(values, targets, target_covariates);
  }
  [[nodiscard]] StoredPlan plan(const std::filesystem::path& path) const {
    return load_or_make_plan(Context(), path, sites, options);
  }

  Functionals sites;
  SurfaceOptions options;
  std::vector<double> values;
  Functionals targets;
  Covariates target_covariates{uniform_numbers(6, 9, 90, 150)};
};

/// Six blocks, one with a hole, and a region of two parts so small that its cells are halved.
struct StoredMap {
  explicit StoredMap(Index cells = 17) : grid(Grid::with_cells({10, 20, 13, 22}, cells)) {
    for (const double x : {10, 11, 12}) {
      for (const double y : {20, 21}) regions.push_back(testing::rectangle_region({x, y, x + 1, y + 1}));
    }
    regions[0].parts[0].holes.push_back(testing::rectangle_ring({10.2, 20.2, 10.4, 20.5}));
    regions.push_back({{{testing::rectangle_ring({10.2, 20.2, 10.3, 20.3})},
                        {testing::rectangle_ring({10.3, 20.4, 10.4, 20.5})}}});
  }

  [[nodiscard]] Functionals means() const { return region_means(regions, grid); }
  [[nodiscard]] Model model() const {
    const SurfacePlan plan(Context(), means());
    return {.command = "map",
            .values = {"rate", "exact"},
            .fits = {plan.fit(values, {.lambda = stored_lambda}), plan.fit(values, {.lambda = 0})},
            .system = {.wkt = "LOCAL_CS[\"plane\"]", .label = "plane", .metres_per_unit = 1000},
            .bounds = grid.box(),
            .kind = "mean",
            .regions = regions,
            .sizes = std::vector<double>(7, 1)};
  }

  Grid grid;
  std::vector<Region> regions;
  std::vector<double> values = uniform_numbers(7, 7);
  Functionals targets = point_values(std::vector{10.1, 20.3, 11.7, 21.2, 12.9, 20.6}, 2);
};

std::filesystem::path stored_fixture(std::string_view name) {
  return std::filesystem::path(LAMINA_SOURCE_DIR) / "tests/fixtures" / name;
}

void expect_same_summary(const SmoothingSummary& a, const SmoothingSummary& b) {
  const auto fields = [](const SmoothingSummary& s) {
    std::vector<double> curve;
    for (const CurvePoint& point : s.curve) curve.insert(curve.end(), {point.lambda, point.score, point.edf});
    return std::tuple(s.criterion, s.lambda, s.score, s.edf, s.sigma, s.penalty, s.solve_residual, s.warnings,
                      curve);
  };
  EXPECT_EQ(fields(a), fields(b));
}

class StoredFile : public ::testing::Test {
 protected:
  [[nodiscard]] Model round_trip(const Model& model) const {
    write_model(path, model);
    return read_model(Context(), path);
  }
  [[nodiscard]] std::string model_refusal() const {
    std::string message = input_refusal([&] { std::ignore = read_model(Context(), path); });
    EXPECT_THAT(message, HasSubstr(path.string()));
    return message;
  }
  [[nodiscard]] std::string plan_refusal(const StoredPoints& points) const {
    std::string message = input_refusal([&] { std::ignore = points.plan(path); });
    EXPECT_THAT(message, HasSubstr(path.string()));
    return message;
  }
  /// The refusal of the map fixture after `change(file)`.
  [[nodiscard]] std::string refusal_after(const std::function<void(hid_t)>& change) const {
    folder.write("stored.h5", testing::read_file(stored_fixture("map_model_v1.h5")));
    change(hdf5::Handle(H5Fopen(path.c_str(), H5F_ACC_RDWR, H5P_DEFAULT)));
    return model_refusal();
  }
  [[nodiscard]] Index files() const {
    return std::distance(std::filesystem::directory_iterator(folder.path()), {});
  }

  testing::TemporaryFolder folder;
  std::filesystem::path path = folder / "stored.h5";
};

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

TEST_F(StoredFile, AReusedPlanGivesTheSameFitsInBothLayouts) {
  const StoredPoints points(2, 300);
  for (const bool eigensystem : {false, true}) {
    const auto state = SurfacePlan::State::prepare(Context(), points.sites, points.options);
    SmoothingProblem problem = state->problem();
    problem.gram = state->space->gram();
    state->factorised.emplace(Context(), std::move(problem), DenseOptions{.eigensystem = eigensystem});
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

TEST_F(StoredFile, AFullDiskLeavesTheEarlierFileAndNothingOpen) {
  folder.write("stored.h5", "earlier");
  const std::vector<double> values(100'000, 0.5);
  const auto fill = [&](ArchiveWriter& archive) {
    for (const char* name : {"a", "b/c"}) archive.write_reals(name, values);
  };
  rlimit usual{};
  getrlimit(RLIMIT_FSIZE, &usual);
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  for (const rlim_t room : {0, 1000, 65'536, 70'000, 900'000, 1'500'000}) {
    const rlimit small{room, usual.rlim_max};
    setrlimit(RLIMIT_FSIZE, &small);
    EXPECT_THROW(write_archive(path, ArchiveKind::plan, fill), OutputError);
    setrlimit(RLIMIT_FSIZE, &usual);
    EXPECT_EQ(H5Fget_obj_count(H5F_OBJ_ALL, H5F_OBJ_ALL), 0);
  }
  std::signal(SIGXFSZ, handler);
  EXPECT_EQ(files(), 1);
  EXPECT_EQ(testing::read_file(path), "earlier");
}

TEST_F(StoredFile, TruncatedForeignAndMistakenFilesAreRefusedByName) {
  EXPECT_THAT(model_refusal(), HasSubstr("no such file"));
  const std::string whole = testing::read_file(stored_fixture("points_model_v1.h5"));
  for (const std::size_t size : {0UL, 5UL, 100UL, whole.size() / 2, whole.size() - 1}) {
    folder.write("stored.h5", whole.substr(0, size));
    EXPECT_THAT(model_refusal(), HasSubstr("truncated"));
  }
  folder.write("stored.h5", "x,y,z\n1,2,3\n");
  EXPECT_THAT(model_refusal(), HasSubstr("not a lamina model"));
  EXPECT_THAT(plan_refusal(StoredPoints()), HasSubstr("not a lamina plan"));
  folder.write("stored.h5", whole);
  EXPECT_THAT(plan_refusal(StoredPoints()), HasSubstr("a model, not a lamina plan"));
  folder.write("stored.h5", testing::read_file(stored_fixture("points_plan_v1.h5")));
  EXPECT_THAT(model_refusal(), HasSubstr("a plan, not a lamina model"));
  EXPECT_THAT(refusal_after([](hid_t file) { H5Adelete(file, "kind"); }), HasSubstr("other HDF5 file"));
  EXPECT_THAT(refusal_after([](hid_t file) {
                const Index newer = archive_format + 1;
                H5Awrite(hdf5::Handle(H5Aopen(file, "format_version", H5P_DEFAULT)), H5T_NATIVE_INT64,
                         &newer);
              }),
              HasSubstr("use a newer lamina"));
}

TEST_F(StoredFile, AFlippedBitIsRefusedOrChangesNothing) {
  const StoredPoints points(2, 100);
  const std::vector<double> fitted = points.plan(path).plan.fit(points.values, {.lambda = 1e-3}).fitted();
  const std::string whole = testing::read_file(path);
  Index refused = 0;
  for (std::size_t at = 0; at < whole.size(); at += 997) {
    std::string damaged = whole;
    damaged[at] ^= 16;
    folder.write("stored.h5", damaged);
    try {
      EXPECT_EQ(points.plan(path).plan.fit(points.values, {.lambda = 1e-3}).fitted(), fitted) << at;
    } catch (const InputError& error) {
      EXPECT_THAT(error.what(), HasSubstr(path.string()));
      ++refused;
    }
  }
  EXPECT_GT(refused, 8 * 100 * 100 / 997);
}

TEST_F(StoredFile, NumbersOutOfRangeAreRefused) {
  const std::vector<std::pair<const char*, double>> changes{{"order", 9},
                                                            {"frame/unit", 0},
                                                            {"frame/unit", 3},
                                                            {"frame/centre", 1e30},
                                                            {"frame/grid/columns", 2},
                                                            {"functionals/starts", 1},
                                                            {"functionals/levels", 25},
                                                            {"functionals/levels", -1},
                                                            {"functionals/run_rows", 100},
                                                            {"functionals/run_columns", -1},
                                                            {"functionals/run_lengths", 1},
                                                            {"functionals/weight_repeats", 100},
                                                            {"rows/sites", 3},
                                                            {"rows/weights", -1},
                                                            {"fits/count", 3},
                                                            {"fits/0/c", NAN},
                                                            {"fits/0/lambda", -1},
                                                            {"map/ring_starts", 2}};
  for (const auto& change : changes) {
    EXPECT_THAT(refusal_after([&](hid_t file) {
                  const hdf5::Handle array(H5Dopen2(file, change.first, H5P_DEFAULT));
                  std::vector<double> values(H5Sget_simple_extent_npoints(hdf5::Handle(H5Dget_space(array))));
                  H5Dread(array, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data());
                  values[0] = change.second;
                  H5Dwrite(array, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data());
                }),
                HasSubstr("damaged"))
        << change.first;
  }
}

TEST_F(StoredFile, LinksOutsideStorageAndAbsurdSizesAreRefused) {
  const std::string other = folder.write("other", std::string(32, '\0')).string();
  EXPECT_THAT(refusal_after([&](hid_t file) {
                H5Lcreate_external(other.c_str(), "/", file, "more", H5P_DEFAULT, H5P_DEFAULT);
              }),
              HasSubstr("link"));
  const auto with_bounds = [&](hsize_t count, const std::function<void(hid_t, hid_t)>& lay_out) {
    return refusal_after([&](hid_t file) {
      const hdf5::Handle space(H5Screate_simple(1, &count, nullptr));
      const hdf5::Handle layout(H5Pcreate(H5P_DATASET_CREATE));
      lay_out(layout, space);
      H5Ldelete(file, "bounds", H5P_DEFAULT);
      H5Dclose(H5Dcreate2(file, "bounds", H5T_IEEE_F64LE, space, H5P_DEFAULT, layout, H5P_DEFAULT));
    });
  };
  EXPECT_THAT(with_bounds(4, [&](hid_t layout, hid_t) { H5Pset_external(layout, other.c_str(), 0, 32); }),
              HasSubstr("stored elsewhere"));
  EXPECT_THAT(with_bounds(4, [&](hid_t layout,
                                 hid_t space) { H5Pset_virtual(layout, space, other.c_str(), "a", space); }),
              HasSubstr("stored elsewhere"));
  EXPECT_THAT(with_bounds(1ULL << 50U, [](hid_t, hid_t) {}), HasSubstr("larger than"));
}

}  // namespace
}  // namespace lamina::io
