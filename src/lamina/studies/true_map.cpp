#include "lamina/studies/true_map.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lamina/core/error.hpp"
#include "lamina/geo/sampling/raster_view.hpp"
#include "lamina/io/raster/raster_file.hpp"
#include "lamina/quadrature/coverage.hpp"

namespace lamina {
namespace {

void leave_out_unknown_nodes(const std::string& raster, TrueMap& map, Warnings& warnings) {
  const Functionals& all = map.means;
  Functionals known{.grid = all.grid};
  std::vector<std::string> clipped;
  double most_lost = 0;
  for (Index i = 0; i < all.size(); ++i) {
    std::vector<double> coordinates;
    std::vector<double> weights;
    double lost = 0;
    for (Index j = all.starts[i]; j < all.starts[i + 1]; ++j) {
      if (std::isfinite(map.true_values[j])) {
        coordinates.insert(coordinates.end(), all.node(j).begin(), all.node(j).end());
        weights.push_back(all.weights[j]);
      } else {
        lost += all.weights[j];
      }
    }
    if (lost > 0.5) {
      throw InputError(fmt::format(
          "{}: the raster has no value under {:.0f}% of region {}; check that it covers the regions, and its "
          "coordinate system",
          raster, 100 * lost, map.ids[i]));
    }
    for (double& weight : weights) weight /= 1 - lost;
    known.add(coordinates, weights, all.levels[i]);
    if (lost > 0) clipped.push_back(map.ids[i]);
    most_lost = std::max(most_lost, lost);
  }
  if (clipped.empty()) return;
  warnings.push_back(fmt::format("{}: left out the cells without a value, at most {:.2g}% of each of {}: {}",
                                 raster, 100 * most_lost, count_of(std::ssize(clipped), "region"),
                                 list_names(clipped)));
  map.means = std::move(known);
  std::erase_if(map.true_values, [](double value) { return !std::isfinite(value); });
}

}  // namespace

double two_bumps(const Box& box, std::span<const double> place) {
  const double side = std::max(box.right - box.left, box.top - box.bottom);
  const double u = (place[0] - (box.left + box.right) / 2) / side;
  const double v = (place[1] - (box.bottom + box.top) / 2) / side;
  const auto g = [](double a, double s) { return std::exp(-a * a / (2 * s * s)); };
  return 20 * g(u + 0.05, 0.2) * g(v - 0.1, 0.04) + 20 * g(u - 0.1, 0.04) * g(v + 0.05, 0.2);
}

std::vector<double> TrueMap::weights() const {
  std::vector<double> squares = areas;
  for (double& square : squares) square *= square;
  return squares;
}

double TrueMap::largest_total() const {
  double largest = 0;
  for (Index i = 0; i < means.size(); ++i) largest = std::max(largest, std::abs(true_means[i] * areas[i]));
  return largest;
}

TrueMap read_true_map(const Context& context, const TrueMapRequest& request, Warnings& warnings) {
  const MapInput input = io::read_map_input(context, request.regions);
  warnings.insert(warnings.end(), input.warnings.begin(), input.warnings.end());
  const Box box = bounding_box(input.regions);
  TrueMap map{.means = region_means(context, input.regions, Grid::with_cells(box, request.cells)),
              .ids = input.ids,
              .areas = input.areas};
  const Functionals& means = map.means;
  if (request.raster.empty()) {
    for (Index j = 0; j < means.nodes(); ++j) map.true_values.push_back(two_bumps(box, means.node(j)));
  } else {
    std::vector<Point> places(means.nodes());
    for (Index j = 0; j < means.nodes(); ++j) places[j] = {means.node(j)[0], means.node(j)[1]};
    const RasterSource truth = io::open_raster(request.raster);
    warn_of_further_bands(truth, warnings);
    map.true_values = RasterView(context, truth, input.system, warnings).values_at(std::move(places));
    leave_out_unknown_nodes(request.raster.string(), map, warnings);
  }
  for (Index i = 0; i < means.size(); ++i) {
    map.true_means.push_back(std::inner_product(means.weights.begin() + means.starts[i],
                                                means.weights.begin() + means.starts[i + 1],
                                                map.true_values.begin() + means.starts[i], 0.0));
  }
  return map;
}

}  // namespace lamina
