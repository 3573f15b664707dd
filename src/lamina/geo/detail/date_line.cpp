#include "lamina/geo/detail/date_line.hpp"

#include <algorithm>
#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/geo/region_geometry.hpp"

namespace lamina {
namespace {

constexpr double full_turn = 360;
/// Files round the longitude of the date line by less than this.
constexpr double longitude_slack = 1e-6;

/// The ring with its first point repeated at the end, and with longitudes that make no jump. If it goes round
/// a pole, its ends are a turn apart.
Ring without_jumps(const Ring& ring) {
  Ring points = ring;
  points.erase(std::unique(points.begin(), points.end()), points.end());
  if (points.size() > 1 && points.front() == points.back()) points.pop_back();
  const std::size_t count = points.size();
  const auto is_side_of_band = [&](std::size_t i) {
    const Point before = points[(i + count - 1) % count];
    const Point from = points[i];
    const Point to = points[(i + 1) % count];
    const Point after = points[(i + 2) % count];
    return std::abs(std::abs(to.x - from.x) - full_turn) < longitude_slack &&
           std::abs(before.x - from.x) < longitude_slack && std::abs(after.x - to.x) < longitude_slack &&
           (before.y - from.y) * (after.y - to.y) > 0;
  };
  Ring line{points.front()};
  double shift = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const Point next = points[(i + 1) % count];
    const double step = next.x - points[i].x;
    if (std::abs(step) > full_turn / 2 + longitude_slack && !is_side_of_band(i))
      shift -= full_turn * std::round(step / full_turn);
    line.push_back({next.x + shift, next.y});
  }
  return line;
}

double drift_of(const Ring& line) {
  return full_turn * std::round((line.back().x - line.front().x) / full_turn);
}

Ring moved_east(Ring line, double degrees) {
  for (Point& point : line) point.x += degrees;
  return line;
}

/// without_jumps(), with its westernmost point in the turn that starts at `west`.
Ring line_from(const Ring& ring, double west) {
  const Ring line = without_jumps(ring);
  const double least = std::ranges::min(line, {}, &Point::x).x;
  return moved_east(line, -full_turn * std::floor((least - west + longitude_slack) / full_turn));
}

bool lies_within(const Ring& line, double west) {
  return drift_of(line) == 0 && std::ranges::all_of(line, [&](const Point& point) {
           return point.x >= west - longitude_slack && point.x <= west + full_turn + longitude_slack;
         });
}

/// Of a line that goes round a pole.
double mean_latitude(const Ring& line) {
  double sum = 0;
  for (std::size_t i = 1; i < line.size(); ++i)
    sum += (line[i].x - line[i - 1].x) * (line[i].y + line[i - 1].y) / 2;
  return sum / drift_of(line);
}

/// What a line encloses, repeated often enough to the east and west to span the turn that it starts in.
GeometryHandle repeated_ground(const Ring& line, double pole) {
  const double drift = drift_of(line);
  if (drift == 0) return region_to_gdal(make_valid({{{line}, {moved_east(line, -full_turn)}}}));
  Ring outline;
  for (int turn = -2; turn <= 2; ++turn) {
    const Ring copy = moved_east(line, turn * drift);
    outline.insert(outline.end(), copy.begin(), copy.end() - 1);
  }
  outline.push_back({outline.back().x, pole});
  outline.push_back({outline.front().x, pole});
  return region_to_gdal(make_valid({{{outline}}}));
}

void append_cut(const Polygon& lines, double west, Region& region) {
  double side = drift_of(lines.outline) != 0 ? mean_latitude(lines.outline) : 0;
  // Between two rings round the axis lies a band, wherever the equator is.
  const auto inner = std::ranges::find_if(lines.holes, [](const Ring& hole) { return drift_of(hole) != 0; });
  if (inner != lines.holes.end()) side = mean_latitude(*inner) - side;
  const double pole = std::copysign(90, side);
  const double east = west + full_turn;
  const GeometryHandle window = region_to_gdal({{{{{west, -91}, {east, -91}, {east, 91}, {west, 91}}}}});
  GeometryHandle ground = repeated_ground(lines.outline, pole);
  for (const Ring& hole : lines.holes) {
    if (ground) ground.reset(OGR_G_Difference(ground.get(), repeated_ground(hole, pole).get()));
  }
  if (ground) ground.reset(OGR_G_Intersection(ground.get(), window.get()));
  if (!ground) throw InputError("it cannot be cut at the edge of the map");
  append_polygons(ground.get(), region);
}

/// Two rings get the same vertices on an edge that they share, whichever way they run.
Ring with_short_edges(const Ring& line) {
  Ring dense{line.front()};
  for (std::size_t i = 1; i < line.size(); ++i) {
    const Point from = line[i - 1];
    const Point to = line[i];
    const int steps = static_cast<int>(std::ceil(std::max(std::abs(to.x - from.x), std::abs(to.y - from.y))));
    for (int k = 1; k < steps; ++k)
      dense.push_back({(from.x * (steps - k) + to.x * k) / steps, (from.y * (steps - k) + to.y * k) / steps});
    dense.push_back(to);
  }
  return dense;
}

}  // namespace

bool goes_round_a_pole(const Ring& ring) {
  if (ring.size() < 3) return false;
  const auto [least, most] = std::ranges::minmax(ring, {}, &Point::x);
  return most.x - least.x > full_turn / 2 && drift_of(without_jumps(ring)) != 0;
}

void shorten_edges(Region& region) {
  const auto is_long = [](const Point& a, const Point& b) {
    return std::abs(a.x - b.x) > 1 || std::abs(a.y - b.y) > 1;
  };
  const auto shorten = [&](Ring& ring) {
    if (is_long(ring.front(), ring.back()) || std::ranges::adjacent_find(ring, is_long) != ring.end())
      ring = with_short_edges(without_jumps(ring));
  };
  for (Polygon& part : region.parts) {
    shorten(part.outline);
    std::ranges::for_each(part.holes, shorten);
  }
}

bool fit_into_longitudes(Region& region, double west) {
  Region fitted;
  bool sound = true;
  for (const Polygon& part : region.parts) {
    Polygon lines{line_from(part.outline, west)};
    for (const Ring& hole : part.holes) lines.holes.push_back(line_from(hole, west));
    if (lies_within(lines.outline, west)) {
      fitted.parts.push_back(std::move(lines));
    } else {
      sound = sound && (drift_of(lines.outline) != 0 || is_valid({{{lines.outline}}}));
      append_cut(lines, west, fitted);
    }
  }
  // PROJ would carry a point on the very edge to either side of the map.
  constexpr double margin = 1e-9;
  const auto finish = [&](Ring& ring) {
    ring = with_short_edges(ring);
    for (Point& point : ring) point.x = std::clamp(point.x, west + margin, west + full_turn - margin);
  };
  for (Polygon& part : fitted.parts) {
    finish(part.outline);
    std::ranges::for_each(part.holes, finish);
  }
  region = std::move(fitted);
  return sound;
}

}  // namespace lamina
