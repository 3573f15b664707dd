#include "lamina/workflows/detail/point_scales.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "lamina/core/error.hpp"
#include "lamina/core/limits.hpp"
#include "lamina/core/table/text.hpp"

namespace lamina {
namespace {

using Site = std::array<double, limits::dimensions>;

/// Each site once, so that replicates give the same scales as their weighted means.
std::vector<Site> distinct_sites(const PointInput& input) {
  std::vector<Site> sites(input.rows());
  for (Index row = 0; row < input.rows(); ++row) {
    std::copy_n(input.sites.begin() + row * input.dimension(), input.dimension(), sites[row].begin());
  }
  std::ranges::sort(sites);
  sites.erase(std::unique(sites.begin(), sites.end()), sites.end());
  return sites;
}

std::vector<double> coordinate_column(const PointInput& input, int axis) {
  std::vector<double> column(input.rows());
  for (Index row = 0; row < input.rows(); ++row) column[row] = input.sites[row * input.dimension() + axis];
  return column;
}

double standard_deviation(std::span<const double> numbers) {
  const auto count = static_cast<double>(numbers.size());
  const double mean = std::accumulate(numbers.begin(), numbers.end(), 0.0) / count;
  double squares = 0;
  for (const double number : numbers) squares += (number - mean) * (number - mean);
  return std::sqrt(squares / (count - 1));
}

}  // namespace

std::vector<double> coordinate_scales(const PointInput& input, Standardize standardize) {
  if (standardize == Standardize::no) return {};
  const std::vector<Site> sites = distinct_sites(input);
  std::vector<double> scales;
  std::vector<double> column(sites.size());
  for (int axis = 0; axis < input.dimension(); ++axis) {
    std::ranges::transform(sites, column.begin(), [&](const Site& site) { return site[axis]; });
    const auto [least, most] = std::ranges::minmax(column);
    if (least == most) {
      throw InputError(
          fmt::format("the coordinate {} is constant, so it has no scale; leave it out of `coords`",
                      in_quotes(input.coordinates[axis])));
    }
    scales.push_back(standardize == Standardize::range ? most - least : standard_deviation(column));
  }
  return scales;
}

std::optional<std::string> doubt_about_units(const PointInput& input, const FitOptions& request) {
  if (!request.crs.empty() || !request.source_crs.empty()) return std::nullopt;
  std::vector<double> ranges;
  bool longitude = false;
  bool latitude = false;
  for (int axis = 0; axis < input.dimension(); ++axis) {
    const auto [least, most] = std::ranges::minmax(coordinate_column(input, axis));
    const auto holds = [&, largest = std::max(-least, most)](std::initializer_list<std::string_view> names,
                                                             double limit) {
      return largest <= limit && std::ranges::count(names, fold_case(input.coordinates[axis])) > 0;
    };
    longitude = longitude || holds({"lon", "long", "lng", "longitude"}, 360);
    latitude = latitude || holds({"lat", "latitude"}, 90);
    ranges.push_back(most - least);
  }
  if (longitude && latitude && !request.lonlat) {
    return "the coordinates look like degrees, but are taken as plane; add `lonlat` to project them, or "
           "`crs none` to keep them so";
  }
  constexpr double unlike = 50;
  const auto [narrow, wide] = std::ranges::minmax_element(ranges);
  if (*narrow == 0 || *wide < unlike * *narrow) return std::nullopt;
  const auto name = [&](auto range) { return in_quotes(input.coordinates[range - ranges.begin()]); };
  return fmt::format(
      "{} spans {:.0f} times the range of {}, which therefore hardly counts in distances; if their units "
      "differ, add `standardize`{}",
      name(wide), *wide / *narrow, name(narrow), request.lonlat ? "" : ", or else `crs none`");
}

}  // namespace lamina
