#include "lamina/workflows/detail/stray_sites.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace lamina {
namespace {

using PlaneSite = std::pair<double, double>;

double median_along(std::vector<PlaneSite> sites, double PlaneSite::* axis) {
  const auto middle = sites.begin() + std::ssize(sites) / 2;
  std::ranges::nth_element(sites, middle, {}, axis);
  return (*middle).*axis;
}

}  // namespace

std::vector<Index> stray_rows(std::span<const std::vector<double>> coordinates, bool degrees) {
  const bool plane = coordinates.size() > 1;
  const Index rows = std::ssize(coordinates[0]);
  const auto site_of = [&](Index row) {
    return PlaneSite(coordinates[0][row], plane ? coordinates[1][row] : 0);
  };
  std::vector<PlaneSite> sites(rows);
  for (Index row = 0; row < rows; ++row) sites[row] = site_of(row);
  std::ranges::sort(sites);
  sites.erase(std::unique(sites.begin(), sites.end()), sites.end());
  const Index count = std::ssize(sites);
  if (count < 8) return {};

  const double x = median_along(sites, &PlaneSite::first);
  const double y = median_along(sites, &PlaneSite::second);
  const double narrowing = std::cos(y * std::numbers::pi / 180);
  const auto distance = [&](const PlaneSite& site) {
    return std::hypot(degrees ? narrowing * std::remainder(site.first - x, 360) : site.first - x,
                      site.second - y);
  };
  std::vector<double> distances(count);
  std::ranges::transform(sites, distances.begin(), distance);
  std::ranges::sort(distances);
  // Doses rise tenfold from one to the next, and 0, 0 is where a missing position ends up.
  const double origin = distance({0, 0});
  const auto jump = [&](Index i) { return !plane ? 20 : distances[i] == origin ? 2 : 3; };
  Index first = count - std::max<Index>(1, count / 10);
  while (first < count && distances[first] <= jump(first) * distances[first - 1]) ++first;
  std::vector<Index> strays;
  for (Index row = 0; row < rows && first < count; ++row) {
    if (distance(site_of(row)) > (distances[first - 1] + distances[first]) / 2) strays.push_back(row);
  }
  return strays;
}

}  // namespace lamina
