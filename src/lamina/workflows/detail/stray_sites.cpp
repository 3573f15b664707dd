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
  std::vector<std::pair<double, PlaneSite>> ranked(count);
  std::ranges::transform(sites, ranked.begin(),
                         [&](const PlaneSite& site) { return std::pair(distance(site), site); });
  std::ranges::sort(ranked);
  const auto leaps = [&](Index i) {
    const double reach = ranked[i - 1].first;
    const auto [a, b] = ranked[i].second;
    // A missing position ends up at 0, 0, and a slip of a sign or of the order can be undone.
    const bool explained =
        (a == 0 && b == 0) || std::min({distance({-a, b}), distance({a, -b}), distance({b, a})}) <= reach;
    // On one axis, doses may rise tenfold from one to the next.
    return ranked[i].first > (!plane ? 20 : explained ? 2 : 3) * reach;
  };
  Index first = count - std::max<Index>(1, count / 10);
  while (first < count && !leaps(first)) ++first;
  std::vector<Index> strays;
  for (Index row = 0; row < rows && first < count; ++row) {
    if (distance(site_of(row)) > (ranked[first - 1].first + ranked[first].first) / 2) strays.push_back(row);
  }
  return strays;
}

}  // namespace lamina
