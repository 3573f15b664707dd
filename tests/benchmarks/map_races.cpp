#include "lamina/surface/surface_plan.hpp"
#include "tests/benchmarks/maps.hpp"
#include "tests/benchmarks/race.hpp"
#include "tests/support/numbers.hpp"

namespace lamina::benchmarks {
namespace {

/// The regions moved into the unit square.
std::vector<Region> in_unit_square(std::vector<Region> regions) {
  const Box box = bounding_box(regions);
  const double side = std::max(box.right - box.left, box.top - box.bottom);
  const auto move = [&](Ring& ring) {
    for (Point& point : ring) point = {(point.x - box.left) / side, (point.y - box.bottom) / side};
  };
  for (Region& region : regions) {
    for (Polygon& part : region.parts) {
      move(part.outline);
      std::ranges::for_each(part.holes, move);
    }
  }
  return regions;
}

/// For each region, `count` of its nodes that stand for equal shares of its area.
std::vector<double> equal_nodes(const Functionals& means, int count) {
  std::vector<double> points;
  for (Index i = 0; i < means.size(); ++i) {
    Index j = means.starts[i];
    double passed = means.weights[j];
    for (int k = 0; k < count; ++k) {
      while (passed < (k + 0.5) / count && j + 1 < means.starts[i + 1]) passed += means.weights[++j];
      points.insert(points.end(), means.node(j).begin(), means.node(j).end());
    }
  }
  return points;
}

/// The truth is waves, `frequency` times as short, and the data are its means with uniform noise of that
/// width. Errors are taken at places that are spread evenly over the map.
Finding map_race(const std::vector<Region>& map, double frequency, double noise, int rank) {
  const std::vector<Region> regions = in_unit_square(map);
  // The data come from a finer grid than either side fits on.
  const Functionals means = means_on_grid(regions, 2500);
  const auto truth_at = [&](Index j) {
    return waves(frequency * means.node(j)[0], frequency * means.node(j)[1]);
  };
  std::vector<double> values = testing::uniform_numbers(1, means.size(), -noise / 2, noise / 2);
  std::vector<double> centroids(2 * values.size());
  std::vector<double> places;
  std::vector<double> truth;
  std::vector<double> choropleth;
  double whole = 0;
  for (const Region& region : regions) whole += area(region);
  double due = 0;
  for (Index i = 0; i < means.size(); ++i) {
    const double places_in_it = 20'000 * area(regions[i]) / whole;
    for (Index j = means.starts[i]; j < means.starts[i + 1]; ++j) {
      values[i] += means.weights[j] * truth_at(j);
      for (int axis = 0; axis < 2; ++axis) centroids[2 * i + axis] += means.weights[j] * means.node(j)[axis];
      due += places_in_it * means.weights[j];
      if (due < 1) continue;
      due -= 1;
      places.insert(places.end(), means.node(j).begin(), means.node(j).end());
      truth.push_back(truth_at(j));
    }
    choropleth.resize(truth.size(), values[i]);
  }

  const Context context;
  std::optional<SurfaceFit> fit;
  const SmoothingOptions gcv{.criterion = Criterion::gcv};
  const double seconds =
      best_seconds([&] { fit = SurfacePlan(context, means_on_grid(regions, 1024)).fit(values, gcv); });
  const SurfaceFit through_centroids = SurfacePlan(context, point_values(centroids, 2)).fit(values, gcv);
  const Race race(centroids, values, places, truth);
  race.add_points("nodes.csv", equal_nodes(means, 31));
  const Entrant mgcv = race.run("regions.R", {std::to_string(rank)});
  const Functionals targets = point_values(places, 2);
  return {seconds,
          {{"error", race.error_of(fit.value().evaluate(targets))},
           {"edf", fit.value().summary().edf},
           {"mgcv_rank", rank},
           {"mgcv_s", mgcv.seconds},
           {"mgcv_error", race.error_of(mgcv.predictions)},
           {"mgcv_edf", mgcv.edf},
           {"centroid_error", race.error_of(through_centroids.evaluate(targets))},
           {"choropleth_error", race.error_of(choropleth)}}};
}

std::vector<Region> wisconsin_regions() {
  return io::read_map_input(Context(), {.regions = testing::wisconsin_counties(), .values = {"pop1990"}})
      .regions;
}

Finding demo_against_ogrinfo() {
  const std::string file = testing::wisconsin_counties();
  const double ours = command_cost({"map", file, "--value", "poverty1990", "--id", "name"}, 10).seconds;
  const double theirs = process_cost({"ogrinfo", "-so", file}, 10).seconds;
  return {ours, {{"ogrinfo_s", theirs}, {"ratio", ours / theirs}}, "ratio <= 5"};
}

const bool map_races =
    add_benchmark("peers/map/wisconsin", [] { return map_race(wisconsin_regions(), 1, 0.1, 70); }) &&
    add_benchmark("peers/map/us_counties", [] { return map_race(us_unemployment().regions, 8, 0.1, 500); }) &&
    add_benchmark("peers/demo", demo_against_ogrinfo);

}  // namespace
}  // namespace lamina::benchmarks
