#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <numeric>

#include "lamina/core/error.hpp"
#include "lamina/core/random.hpp"
#include "lamina/studies/experiment.hpp"
#include "lamina/studies/true_map.hpp"
#include "lamina/surface/surface_plan.hpp"
#include "tests/support/faulty_backend.hpp"
#include "tests/support/files.hpp"

namespace lamina {
namespace {

using ::testing::HasSubstr;

std::vector<double> map_measures(const Experiment& experiment, const ReplicateBlock& block) {
  std::vector<double> measures(block.count * 6);
  EXPECT_TRUE(experiment.run(block, measures).empty());
  return measures;
}

/// One replicate, fitted afresh, with its errors summed cell by cell.
class FreshReplicate {
 public:
  FreshReplicate(const TrueMap& map, int order, double noise, RandomStream stream)
      : map_(map),
        plan_(Context({.threads = 1}), map.means, {.order = order, .weights = map.weights()}),
        nodes_(point_values(map.means.coordinates, 2)),
        values_(map.true_means) {
    for (std::size_t i = 0; i < values_.size(); ++i)
      values_[i] += noise * map.largest_total() * stream.normal() / map.areas[i];
  }

  [[nodiscard]] SurfaceFit fit(const SmoothingOptions& options) const { return plan_.fit(values_, options); }

  [[nodiscard]] double surface_error(double lambda) const {
    const std::vector<double> found = fit({.lambda = lambda}).evaluate(nodes_);
    double sum = 0;
    for (Index i = 0; i < map_.means.size(); ++i) {
      for (Index j = map_.means.starts[i]; j < map_.means.starts[i + 1]; ++j)
        sum += map_.areas[i] * map_.means.weights[j] * std::pow(found[j] - map_.true_values[j], 2);
    }
    return sum / std::accumulate(map_.areas.begin(), map_.areas.end(), 0.0);
  }

  [[nodiscard]] double predictive_error(double lambda) const {
    const std::vector<double> found = fit({.lambda = lambda}).fitted();
    double sum = 0;
    for (std::size_t i = 0; i < found.size(); ++i)
      sum += std::pow(map_.areas[i] * (found[i] - map_.true_means[i]), 2);
    return sum / static_cast<double>(found.size());
  }

  void expect_measures(std::span<const double> measures) const {
    const SmoothingSummary chosen = fit({.criterion = Criterion::gcv}).summary();
    const double lambda = measures[0];
    EXPECT_NEAR(lambda / chosen.lambda, 1, 1e-5);
    EXPECT_NEAR(measures[1], chosen.edf, 1e-4);
    EXPECT_NEAR(measures[2] / surface_error(lambda), 1, 1e-7);
    EXPECT_NEAR(measures[4] / predictive_error(lambda), 1, 1e-7);
    EXPECT_NEAR(measures[2] / measures[3] / least(chosen, &FreshReplicate::surface_error), 1, 1e-6);
    EXPECT_NEAR(measures[4] / measures[5] / least(chosen, &FreshReplicate::predictive_error), 1, 1e-6);
  }

 private:
  /// By ever finer scans over the range of the search.
  [[nodiscard]] double least(const SmoothingSummary& search,
                             double (FreshReplicate::*error)(double) const) const {
    const double lowest = search.curve.front().lambda;
    const double highest = search.curve.back().lambda;
    std::pair best{(this->*error)(highest), highest};
    const auto consider = [&](double lambda) {
      if (lambda >= lowest && lambda <= highest) best = std::min(best, {(this->*error)(lambda), lambda});
    };
    for (int step = 0; step < std::log(highest / lowest); ++step) consider(lowest * std::exp(step));
    for (int halvings = 1; halvings < 12; ++halvings) {
      const double centre = best.second;
      for (const double side : {-1.0, 1.0}) consider(centre * std::exp(std::ldexp(side, -halvings)));
    }
    return best.first;
  }

  const TrueMap& map_;
  SurfacePlan plan_;
  Functionals nodes_;
  std::vector<double> values_;
};

class MapStudy : public ::testing::Test {
 protected:
  [[nodiscard]] std::shared_ptr<const Experiment> prepared(const std::string& keys, int threads = 1) {
    return read_study(folder_.write("study.toml", "experiment = 'map'\n" + keys))
        .prepare(Context({.threads = threads}), warnings_);
  }
  [[nodiscard]] std::string refusal(const std::string& keys) {
    try {
      std::ignore = prepared(keys);
    } catch (const InputError& error) {
      return error.what();
    }
    return "accepted";
  }
  [[nodiscard]] static std::string wisconsin(const std::string& keys) {
    return fmt::format("regions = '{}'\ntruth = 'two_bumps'\ngrid = 48\n{}",
                       testing::wisconsin_counties().string(), keys);
  }

  /// `side` by `side` squares of side 1,000, with 4 by 4 cells in each.
  [[nodiscard]] std::string squares(int side, const std::string& keys) const {
    std::string features;
    for (int i = 0; i < side * side; ++i) {
      const int x = 1000 * (i % side);
      const int y = 1000 * (i / side);
      features += fmt::format(
          R"({0}{{"type":"Feature","properties":{{}},"geometry":{{"type":"Polygon","coordinates":)"
          R"([[[{1},{2}],[{3},{2}],[{3},{4}],[{1},{4}],[{1},{2}]]]}}}})",
          i > 0 ? "," : "", x, y, x + 1000, y + 1000);
    }
    folder_.write("squares.geojson", R"({"type":"FeatureCollection","features":[)" + features + "]}");
    return fmt::format("regions = 'squares.geojson'\ncrs = 'none'\ngrid = {}\n{}", 4 * side, keys);
  }

  /// Covers the lowest rows of five by five squares, with a pixel for each cell.
  void write_truth(int rows, const std::function<double(double x, double y)>& truth) const {
    std::string text =
        fmt::format("ncols 20\nnrows {}\nxllcorner 0\nyllcorner 0\ncellsize 250\nNODATA_value -9999\n", rows);
    for (int row = rows - 1; row >= 0; --row) {
      for (int column = 0; column < 20; ++column)
        text += fmt::format("{} ", truth(250 * column + 125, 250 * row + 125));
      text += "\n";
    }
    folder_.write("truth.asc", text);
  }

  testing::TemporaryFolder folder_;
  Warnings warnings_;
};

TEST_F(MapStudy, AgreesWithFreshFitsAndDirectSums) {
  const auto experiment = prepared(wisconsin("order = [2, 3]\nnoise = [0.025, 0.1125]"));
  const TrueMap map = read_true_map(Context(), {{.regions = testing::wisconsin_counties()}, 48}, warnings_);
  for (int setting = 0; setting < 4; ++setting) {
    const std::vector<double> measures = map_measures(*experiment, {7, setting, 63, 2});
    for (Index r = 0; r < 2; ++r) {
      SCOPED_TRACE(fmt::format("setting {}, replicate {}", setting, 63 + r));
      FreshReplicate(map, 2 + setting / 2, setting % 2 == 0 ? 0.025 : 0.1125,
                     RandomStream(7, setting, 63 + r))
          .expect_measures(std::span(measures).subspan(6 * r, 6));
    }
  }
}

TEST_F(MapStudy, AgreesWhereSymmetryRepeatsEigenvalues) {
  write_truth(20,
              [](double x, double y) { return std::round(100 * std::sin(x / 900) * std::cos(y / 1300)); });
  const auto experiment = prepared(squares(5, "truth = 'truth.asc'\nnoise = 0.2"));
  const TrueMap map = read_true_map(
      Context(), {{.regions = folder_ / "squares.geojson", .crs = "none"}, 20, folder_ / "truth.asc"},
      warnings_);
  for (Index j = 0; j < map.means.nodes(); ++j) {
    const auto place = map.means.node(j);
    ASSERT_EQ(map.true_values[j], std::round(100 * std::sin(place[0] / 900) * std::cos(place[1] / 1300)));
  }
  for (Index r = 0; r < 10; ++r)
    FreshReplicate(map, 2, 0.2, RandomStream(1, 0, r))
        .expect_measures(map_measures(*experiment, {1, 0, r, 1}));
}

TEST_F(MapStudy, MatchesExactTotalsAndDrawsTheCurvesOfNoisyOnes) {
  const auto experiment = prepared(wisconsin("noise = [0, 0.025]"));
  const TrueMap map = read_true_map(Context(), {{.regions = testing::wisconsin_counties()}, 48}, warnings_);
  const double lost = FreshReplicate(map, 2, 0, RandomStream(1)).surface_error(0);
  EXPECT_THAT(map_measures(*experiment, {1, 0, 5, 1}),
              ::testing::ElementsAre(0, 72, ::testing::DoubleNear(lost, 1e-8 * lost), ::testing::IsNan(), 0,
                                     ::testing::IsNan()));
  EXPECT_TRUE(experiment->curves(1, 0).empty());

  const FreshReplicate fresh(map, 2, 0.025, RandomStream(1, 1, 0));
  const std::vector<StudyCurve> curves = experiment->curves(1, 1);
  ASSERT_EQ(curves.size(), 2);
  for (std::size_t i = 0; i < curves[0].x.size(); i += 9) {
    const double lambda = curves[0].x[i];
    EXPECT_NEAR(curves[0].series[0].second[i] / fresh.fit({.lambda = lambda}).summary().score.value_or(0), 1,
                1e-7);
    EXPECT_NEAR(curves[0].series[1].second[i] / fresh.predictive_error(lambda), 1, 1e-7);
    EXPECT_NEAR(curves[1].series[0].second[i] / fresh.surface_error(lambda), 1, 1e-7);
  }
}

TEST_F(MapStudy, KeepsItsBitsWhateverTheThreadsAndTheBlocks) {
  const std::vector<double> whole = map_measures(*prepared(wisconsin("noise = 0.1")), {3, 0, 0, 200});
  const auto threaded = prepared(wisconsin("noise = 0.1"), 2);
  std::vector<double> pieces;
  for (const auto& [first, count] : {std::pair(0, 1), {1, 130}, {131, 69}})
    std::ranges::copy(map_measures(*threaded, {3, 0, first, count}), std::back_inserter(pieces));
  EXPECT_EQ(pieces, whole);
}

TEST_F(MapStudy, SendsItsProductsToADevice) {
  const Study study =
      read_study(folder_.write("study.toml", "experiment = 'map'\n" + wisconsin("noise = 0.1")));
  const auto on_device = [&](testing::Fault fault) {
    const Context context({}, std::make_shared<testing::FaultyBackend>(fault));
    return map_measures(*study.prepare(context, warnings_), {1, 0, 4090, 10});
  };
  const std::vector<double> expected = map_measures(*study.prepare(Context(), warnings_), {1, 0, 4090, 10});
  const std::vector<double> found = on_device([](std::span<double>) {});
  for (std::size_t i = 0; i < expected.size(); ++i) EXPECT_NEAR(found[i] / expected[i], 1, 1e-9);
  EXPECT_NE(on_device([](std::span<double> read) { std::ranges::fill(read, 1.0); }), found);
}

TEST_F(MapStudy, RecoversAPlaneAroundGapsInTheRaster) {
  write_truth(19, [](double x, double y) { return x + y < 300 ? -9999 : x - 2 * y; });
  const auto experiment = prepared(squares(5, "truth = 'truth.asc'\nnoise = 0"));
  EXPECT_LT(map_measures(*experiment, {1, 0, 0, 1})[2], 1e-15);
  EXPECT_THAT(warnings_, ::testing::Contains(HasSubstr("at most 25% of each of 6 regions")));
}

TEST_F(MapStudy, RefusesWhatItCannotSimulate) {
  write_truth(17, [](double x, double) { return x; });
  EXPECT_THAT(refusal(squares(5, "truth = 'truth.asc'\nnoise = 0")), HasSubstr("75% of region 21"));
  write_truth(20, [](double, double) { return 0; });
  EXPECT_THAT(refusal(squares(5, "truth = 'truth.asc'\nnoise = 0")), HasSubstr("no scale"));
  EXPECT_THAT(refusal(squares(2, "truth = 'two_bumps'\nnoise = 0")), HasSubstr("needs 5 regions"));
  EXPECT_THAT(refusal(squares(5, "truth = 'bumps'\nnoise = 0")), HasSubstr("line 5: 'truth' must be"));
  EXPECT_THAT(refusal(wisconsin("")), HasSubstr("'noise' is missing"));
  EXPECT_THAT(refusal(wisconsin("noise = -1")), HasSubstr("from 0 to 1000"));
  EXPECT_THAT(refusal(wisconsin("noise = [1, 1.0]")), HasSubstr("no value twice"));
  EXPECT_THAT(refusal(wisconsin("noise = 1\norder = 2.5")), HasSubstr("whole numbers"));
  EXPECT_THAT(refusal(wisconsin("noise = 1\nreplicates = 0")), HasSubstr("'replicates' must be"));
  EXPECT_THAT(refusal(wisconsin("noyse = 1")), HasSubstr("'noyse' is not a setting"));
}

TEST_F(MapStudy, ReadsTheCommonKeys) {
  const auto path = folder_.write("mine.toml", "experiment = 'map'\n" + wisconsin("noise = 1\nseed = 9"));
  const Study study = read_study(path);
  EXPECT_EQ(study.title, "mine");
  EXPECT_EQ(study.replicates, 100);
  EXPECT_EQ(study.seed, 9);
  EXPECT_THAT(study.inputs, ::testing::ElementsAre(path, testing::wisconsin_counties()));
  EXPECT_THROW(std::ignore = read_study(folder_.write("a.toml", "experiment = 'maps'")), InputError);
  EXPECT_THROW(std::ignore = read_study(folder_.write("b.toml", "seed = 1")), InputError);
}

TEST_F(MapStudy, FindsGcvNearlyAsGoodAsTheBestLambdaInThePapersExperiment) {
  const auto experiment =
      read_study(LAMINA_SOURCE_DIR "/jobs/studies/two_bumps.toml").prepare(Context(), warnings_);
  EXPECT_EQ(experiment->settings(), (std::vector<std::vector<std::string>>{{"0"}, {"0.025"}, {"0.1125"}}));
  const auto median = [&](Index setting, Index measure) {
    const std::vector<double> measures = map_measures(*experiment, {1, setting, 0, 1001});
    std::vector<double> values(1001);
    for (Index r = 0; r < 1001; ++r) values[r] = measures[6 * r + measure];
    std::ranges::sort(values);
    return values[500];
  };
  EXPECT_LT(median(1, 5), 1.2);
  EXPECT_LT(median(2, 5), 1.2);
  // Aggregation loses more than the lower noise adds.
  EXPECT_GT(median(0, 2), median(1, 2) / 2);
  EXPECT_LT(median(1, 2), median(2, 2));
}

}  // namespace
}  // namespace lamina
