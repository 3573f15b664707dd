#include "lamina/geo/projection_centre.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

namespace lamina {
namespace {

constexpr double radians_per_degree = std::numbers::pi / 180;

struct Interval {
  double low = HUGE_VAL;
  double high = -HUGE_VAL;

  void add(double value) {
    low = std::min(low, value);
    high = std::max(high, value);
  }
  [[nodiscard]] double middle() const { return (low + high) / 2; }
};

/// The complement of the widest gap between longitudes.
Interval shortest_arc(std::span<const Point> degrees) {
  std::vector<Interval> sectors(361);
  for (const Point& point : degrees) {
    const double longitude = point.x - 360 * std::floor(point.x / 360);
    sectors[static_cast<std::size_t>(longitude)].add(longitude);
  }
  std::erase_if(sectors, [](const Interval& sector) { return sector.low > sector.high; });
  Interval arc{sectors.front().low, sectors.back().high};
  for (std::size_t i = 1; i < sectors.size(); ++i) {
    const Interval other{sectors[i].low, sectors[i - 1].high + 360};
    if (other.high - other.low < arc.high - arc.low) arc = other;
  }
  return arc;
}

/// The cosine of the angle from `centre` to the farthest point.
double least_cosine(std::span<const Point> degrees, Point centre) {
  const double sine = std::sin(centre.y * radians_per_degree);
  const double cosine = std::cos(centre.y * radians_per_degree);
  double least = 1;
  for (const Point& point : degrees) {
    const double latitude = point.y * radians_per_degree;
    const double turn = (point.x - centre.x) * radians_per_degree;
    least = std::min(least, sine * std::sin(latitude) + cosine * std::cos(latitude) * std::cos(turn));
  }
  return least;
}

double to_hundredths(double degrees) {
  return std::round(degrees * 100) / 100 + 0.0;  // the sum turns -0 into 0
}

}  // namespace

ProjectionCentre centre_of(std::span<const Point> degrees) {
  Interval longitudes;
  Interval latitudes;
  for (const Point& point : degrees) {
    longitudes.add(point.x);
    latitudes.add(point.y);
  }
  const Interval arc = shortest_arc(degrees);
  Point centre{to_hundredths(std::remainder(arc.middle(), 360)), to_hundredths(latitudes.middle())};
  double cosine = least_cosine(degrees, centre);
  if (arc.high - arc.low > 180) {
    const Point pole{0, std::copysign(90, centre.y)};
    if (const double from_pole = least_cosine(degrees, pole); from_pole > cosine) {
      centre = pole;
      cosine = from_pole;
    }
  }
  if (cosine < -0.5) return {.centre = {to_hundredths(longitudes.middle()), 0}, .global = true};
  return {.centre = centre, .stretch = 2 / (1 + cosine) - 1};
}

}  // namespace lamina
