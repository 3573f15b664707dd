#pragma once

#include <gmock/gmock.h>

#include "lamina/io/archive/hdf5_archive.hpp"
#include "lamina/io/archive/hdf5_support.hpp"
#include "lamina/io/model_file.hpp"
#include "lamina/quadrature/coverage.hpp"
#include "tests/io/input_support.hpp"
#include "tests/reference/kriging.hpp"
#include "tests/support/files.hpp"
#include "tests/support/numbers.hpp"
#include "tests/support/random_regions.hpp"

// The data and the fixture that the tests of models, plans and damaged files share.
namespace lamina::io {

using ::testing::HasSubstr;
using testing::input_refusal;
using testing::relative_difference;
using testing::uniform_numbers;

inline constexpr double stored_lambda = 1e-3;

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

inline std::filesystem::path stored_fixture(std::string_view name) {
  return std::filesystem::path(LAMINA_SOURCE_DIR) / "tests/fixtures" / name;
}

inline void expect_same_summary(const SmoothingSummary& a, const SmoothingSummary& b) {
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

}  // namespace lamina::io
