#include "lamina/report/draw/map_shapes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <iterator>
#include <map>
#include <numbers>
#include <utility>

#include "lamina/report/draw/svg.hpp"
#include "lamina/report/draw/text.hpp"

namespace lamina::report {
namespace {

Point in_cells(Point place, const Grid& grid) {
  return {(place.x - grid.left) / grid.cell, (grid.top - place.y) / grid.cell};
}

/// The first of `count` cells whose centre is at or past `position`.
Index first_centre(double position, Index count) {
  return static_cast<Index>(std::clamp(std::ceil(position - 0.5), 0.0, static_cast<double>(count)));
}

/// Appends the row and the x of each place where the ring crosses a row of pixel centres.
void append_crossings(const Ring& ring, const Grid& pixels,
                      std::vector<std::pair<Index, double>>& crossings) {
  if (ring.empty()) return;
  Point from = in_cells(ring.back(), pixels);
  for (const Point& vertex : ring) {
    const Point to = in_cells(vertex, pixels);
    const Index end = first_centre(std::max(from.y, to.y), pixels.rows);
    for (Index row = first_centre(std::min(from.y, to.y), pixels.rows); row < end; ++row) {
      const double along = (static_cast<double>(row) + 0.5 - from.y) / (to.y - from.y);
      crossings.emplace_back(row, from.x + along * (to.x - from.x));
    }
    from = to;
  }
}

void append_ring(const Ring& ring, bool is_hole, const Grid& lattice, std::string& data) {
  std::vector<Point> corners;
  for (const Point& vertex : ring) {
    const Point at = in_cells(vertex, lattice);
    const Point corner{std::floor(at.x + 0.5), std::floor(at.y + 0.5)};
    if (corners.empty() || corner != corners.back()) corners.push_back(corner);
  }
  if (corners.size() > 1 && corners.front() == corners.back()) corners.pop_back();
  if (corners.size() < 3) return;
  double turning = 0;
  for (Point from = corners.back(); const Point& to : corners) {
    turning += from.x * to.y - to.x * from.y;
    from = to;
  }
  if ((turning < 0) != is_hole) std::ranges::reverse(corners);
  for (std::size_t i = 0; i < corners.size(); ++i) {
    const Point from = i == 0 ? Point{} : corners[i - 1];
    fmt::format_to(std::back_inserter(data), "{}{} {}", "Ml "[std::min<std::size_t>(i, 2)],
                   static_cast<int>(corners[i].x - from.x), static_cast<int>(corners[i].y - from.y));
  }
  data += 'z';
}

double separation(Point a, Point b) {
  return std::sqrt((a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y));
}

constexpr double contour_step = 2;

/// Keeps the ends, and points at least `contour_step` apart.
void thin_line(std::vector<Point>& points) {
  std::vector<Point> kept{points.front()};
  for (const Point& point : points) {
    if (separation(point, kept.back()) >= contour_step) kept.push_back(point);
  }
  kept.push_back(points.back());
  points = std::move(kept);
}

/// A label along a nearly straight and free stretch of the line, or nothing.
std::string contour_label(const Contour& contour, LabelSpace& room) {
  constexpr double font_size = 0.85 * map_font_size;
  const std::string text = format_tick(contour.level);
  const double width = (text_width(text) + 0.8) * font_size;
  const auto reach = static_cast<std::size_t>(width / (2 * contour_step));
  const std::vector<Point>& points = contour.points;
  if (points.size() < 6 * reach) return "";
  for (const double share : {0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8}) {
    const auto i = static_cast<std::size_t>(share * static_cast<double>(points.size()));
    const Point from = points[i - reach];
    const Point to = points[i + reach];
    if (separation(from, to) < 0.85 * (separation(from, points[i]) + separation(points[i], to))) continue;
    if (separation(from, to) < 0.7 * width) continue;
    if (!room.claim(points[i], width + 2 * font_size, 0.5 * width + 2 * font_size)) continue;
    const double angle =
        std::remainder(std::atan2(to.y - from.y, to.x - from.x) * 180 / std::numbers::pi, 180);
    return svg_text({0, 0.35 * font_size}, text, "middle",
                    fmt::format("class=\"halo\" font-size=\"{:.1f}\" transform=\"translate({:.0f} {:.0f}) "
                                "rotate({:.0f})\"",
                                font_size, points[i].x, points[i].y, angle));
  }
  return "";
}

}  // namespace

void paint_region(const Region& region, std::int32_t owner, const Grid& pixels,
                  std::span<std::int32_t> owners) {
  std::vector<std::pair<Index, double>> crossings;
  for (const Polygon& part : region.parts) {
    if (part.outline.empty()) continue;
    crossings.clear();
    append_crossings(part.outline, pixels, crossings);
    for (const Ring& hole : part.holes) append_crossings(hole, pixels, crossings);
    std::ranges::sort(crossings);
    Index painted = 0;
    for (std::size_t i = 0; i + 1 < crossings.size(); i += 2) {
      const Index first = first_centre(crossings[i].second, pixels.columns);
      const Index count = first_centre(crossings[i + 1].second, pixels.columns) - first;
      std::fill_n(owners.begin() + crossings[i].first * pixels.columns + first, count, owner);
      painted += count;
    }
    const Point at = in_cells(part.outline.front(), pixels);
    if (painted == 0 && at.x >= 0 && at.y >= 0 && at.x < static_cast<double>(pixels.columns) &&
        at.y < static_cast<double>(pixels.rows)) {
      owners[static_cast<Index>(at.y) * pixels.columns + static_cast<Index>(at.x)] = owner;
    }
  }
}

void spread_owners(const Grid& pixels, std::vector<std::int32_t>& owners) {
  for (const Index step : {Index{1}, pixels.columns}) {
    const std::vector<std::int32_t> before = owners;
    for (Index i = 0; i < pixels.size(); ++i) {
      if (before[i] != no_owner) continue;
      if (i >= step) owners[i] = before[i - step];
      if (owners[i] == no_owner && i + step < pixels.size()) owners[i] = before[i + step];
    }
  }
}

void append_border(const Region& region, const Grid& lattice, std::string& data) {
  for (const Polygon& part : region.parts) {
    append_ring(part.outline, false, lattice, data);
    for (const Ring& hole : part.holes) append_ring(hole, true, lattice, data);
  }
}

std::string draw_contours(std::vector<Contour> contours, const ColourScale& scale, double height) {
  constexpr std::size_t most_points = 60'000;
  constexpr int labels_per_level = 3;
  for (Contour& contour : contours) thin_line(contour.points);
  std::ranges::stable_sort(contours, std::greater{}, [](const Contour& c) { return c.points.size(); });

  std::string dark_lines;
  std::string light_lines;
  std::string labels;
  std::map<double, int> labelled;
  LabelSpace room(map_width, height);
  std::size_t points = 0;
  for (const Contour& contour : contours) {
    points += contour.points.size();
    if (contour.points.size() < 5 || points > most_points) break;
    (scale.is_dark(contour.level) ? light_lines : dark_lines) += svg_path_data(contour.points);
    if (labelled[contour.level] == labels_per_level) continue;
    const std::string label = contour_label(contour, room);
    if (!label.empty()) ++labelled[contour.level];
    labels += label;
  }
  return fmt::format(R"(<g fill="none" stroke-width="{}" stroke-linejoin="round" stroke-opacity=".8">)"
                     R"(<path stroke="#1f262d" d="{}"/><path stroke="#fff" d="{}"/></g>{})",
                     points > 12'000 ? 0.8 : 1.4, dark_lines, light_lines, labels);
}

}  // namespace lamina::report
