#include <fmt/format.h>

#include <map>

#include "lamina/surface/surface_plan.hpp"
#include "tests/benchmarks/race.hpp"
#include "tests/support/numbers.hpp"

namespace lamina::benchmarks {
namespace {

/// Waves with uniform noise of width 1, at evenly scattered sites.
struct PointRace {
  explicit PointRace(Index n, double level = 0)
      : sites(testing::uniform_numbers(1, 2 * n)),
        values(noisy(sites, level)),
        race(sites, values, places, truth(places, level)) {}

  /// With a level, what lies below it is cut off and the rest lowered onto 0.
  static std::vector<double> truth(std::span<const double> points, double level) {
    std::vector<double> heights = waves(points);
    for (double& height : heights) height = level > 0 ? std::max(height - level, 0.0) : height;
    return heights;
  }
  static std::vector<double> noisy(std::span<const double> points, double level) {
    std::vector<double> heights = truth(points, level);
    const std::vector<double> noise = testing::uniform_numbers(2, std::ssize(heights), -0.5, 0.5);
    std::ranges::transform(heights, noise, heights.begin(), std::plus());
    return heights;
  }

  /// From the coordinates to the coefficients, plan included.
  [[nodiscard]] Entrant ours(const SmoothingOptions& smoothing, const Constraints& constraints = {}) const {
    const Context context;
    const SurfaceOptions options{.only_lambda = constraints.empty() ? smoothing.lambda : std::nullopt};
    std::optional<SurfaceFit> fit;
    const auto work = [&] {
      fit.reset();
      fit = SurfacePlan(context, point_values(sites, 2), options).fit(values, smoothing, constraints);
    };
    // As for the peers: the fastest of five, unless a run is long.
    double seconds = best_seconds(work, 1);
    if (seconds <= 3) seconds = std::min(seconds, best_seconds(work, 4));
    return {seconds, fit.value().summary().edf, fit.value().evaluate(point_values(places, 2))};
  }

  std::vector<double> places = testing::uniform_numbers(3, 2000, 0.02, 0.98);
  std::vector<double> sites;
  std::vector<double> values;
  Race race;
};

/// Past this, fields takes over ten minutes, and is extrapolated as the cube.
constexpr Index largest_for_fields = 4000;

const Entrant& fields_on(Index n) {
  static std::map<Index, Entrant> known;
  if (!known.contains(n)) known[n] = PointRace(n).race.run("points.R", {"fields"});
  return known[n];
}

Finding gcv_race(Index n) {
  const PointRace points(n);
  const Entrant ours = points.ours({.criterion = Criterion::gcv});
  Finding finding{ours.seconds, {{"error", points.race.error_of(ours.predictions)}, {"edf", ours.edf}}};
  const auto enter = [&](const std::string& name, const Entrant& peer) {
    finding.figures[name + "_s"] = peer.seconds;
    finding.figures[name + "_error"] = points.race.error_of(peer.predictions);
    finding.figures[name + "_edf"] = peer.edf;
    return peer.seconds;
  };
  double fastest = 0;
  if (n <= largest_for_fields) {
    fastest = enter("fields", fields_on(n));
  } else {
    fastest =
        fields_on(largest_for_fields).seconds * std::pow(static_cast<double>(n) / largest_for_fields, 3);
    finding.figures["fields_extrapolated_s"] = fastest;
  }
  // These two are exact as well, but so far behind that larger sizes would only add waiting.
  if (n <= 2000) {
    fastest = std::min({fastest, enter("gss", points.race.run("points.R", {"gss"})),
                        enter("mgcv_full", points.race.run("points.R", {"mgcv", std::to_string(n)}))});
  }
  enter("mgcv_200", points.race.run("points.R", {"mgcv", "200"}));
  finding.figures["speedup"] = fastest / ours.seconds;
  if (n >= 2000) finding.target = fmt::format("speedup >= {}", n >= 16'000 ? 100 : 10);
  return finding;
}

Finding fixed_lambda_race(Index n) {
  constexpr double lambda = 1e-6;
  const PointRace points(n);
  const Entrant ours = points.ours({.lambda = lambda});
  const Entrant scipy = points.race.run("scipy_rbf.py", {fmt::format("{}", lambda)});
  return {ours.seconds,
          {{"ms", 1e3 * ours.seconds},
           {"scipy_ms", 1e3 * scipy.seconds},
           {"speedup", scipy.seconds / ours.seconds},
           {"error", points.race.error_of(ours.predictions)},
           {"scipy_error", points.race.error_of(scipy.predictions)},
           {"difference", testing::largest_difference(ours.predictions, scipy.predictions)}},
          fmt::format("speedup >= {}", n >= 16'000 ? 10 : 1)};
}

Finding quadprog_race(Index n, int side) {
  constexpr double lambda = 1e-6;
  const PointRace points(n, 0.3);
  std::vector<double> lattice;
  for (int row = 0; row < side; ++row) {
    for (int column = 0; column < side; ++column)
      lattice.insert(lattice.end(), {(column + 0.5) / side, (row + 0.5) / side});
  }
  points.race.add_points("lattice.csv", lattice);
  const Entrant ours = points.ours(
      {.lambda = lambda}, {.linear = {point_values(lattice, 2), std::vector<double>(lattice.size() / 2)}});
  const Entrant quadprog = points.race.run("constrained.R", {fmt::format("{}", lambda)});
  return {ours.seconds,
          {{"quadprog_s", quadprog.seconds},
           {"speedup", quadprog.seconds / ours.seconds},
           {"error", points.race.error_of(ours.predictions)},
           {"quadprog_error", points.race.error_of(quadprog.predictions)},
           {"difference", testing::largest_difference(ours.predictions, quadprog.predictions)}}};
}

const bool point_races = [] {
  for (const Index n : {500, 2000, 4000, 16'000})
    add_benchmark(fmt::format("peers/gcv/{}", n).c_str(), [n] { return gcv_race(n); });
  for (const Index n : {30, 100, 250, 500, 1000, 2000, 4000, 5000, 16'000})
    add_benchmark(fmt::format("peers/fixed/{}", n).c_str(), [n] { return fixed_lambda_race(n); });
  return add_benchmark("peers/quadprog/500", [] { return quadprog_race(500, 30); }) &&
         add_benchmark("peers/quadprog/2000", [] { return quadprog_race(2000, 50); });
}();

}  // namespace
}  // namespace lamina::benchmarks
