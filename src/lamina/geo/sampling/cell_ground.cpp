#include "lamina/geo/sampling/cell_ground.hpp"

#include <algorithm>
#include <cmath>

namespace lamina {
namespace {

/// A cell that lacks a smaller share is whole.
constexpr double least_share_lacking = 1e-9;

/// Sutherland and Hodgman's step: keeps the part of a ring on one side of a line of constant `across`.
void cut_ring(Ring& ring, double Point::* across, double line, double sign) {
  const auto is_kept = [&](const Point& point) { return sign * (point.*across - line) >= 0; };
  if (std::ranges::all_of(ring, is_kept)) return;
  Ring kept;
  Point from = ring.back();
  for (const Point& to : ring) {
    if (is_kept(from) != is_kept(to)) {
      const double t = (line - from.*across) / (to.*across - from.*across);
      kept.push_back({from.x + t * (to.x - from.x), from.y + t * (to.y - from.y)});
      kept.back().*across = line;
    }
    if (is_kept(to)) kept.push_back(to);
    from = to;
  }
  ring = std::move(kept);
}

/// Returns the area that is left.
double cut_rings(std::vector<Ring>& rings, const Box& box) {
  double left = 0;
  for (Ring& ring : rings) {
    cut_ring(ring, &Point::x, box.left, 1);
    cut_ring(ring, &Point::x, box.right, -1);
    cut_ring(ring, &Point::y, box.bottom, 1);
    cut_ring(ring, &Point::y, box.top, -1);
    const double size = signed_area(ring);
    if (size == 0) ring.clear();
    left += size;
  }
  std::erase_if(rings, [](const Ring& ring) { return ring.empty(); });
  return left;
}

Ring ring_about(Ring ring, Point centre, double side) {
  for (Point& point : ring) point = {(point.x - centre.x) / side, (point.y - centre.y) / side};
  return ring;
}

/// A cell whose centre has whole coordinates.
struct UnitCell {
  Point centre;
  CellGround* ground = nullptr;
};

// NOLINTNEXTLINE(misc-no-recursion)
void divide_ground(std::vector<Ring> rings, std::span<UnitCell> cells) {
  const auto [left, right] =
      std::ranges::minmax(cells, {}, [](const UnitCell& cell) { return cell.centre.x; });
  const auto [bottom, top] =
      std::ranges::minmax(cells, {}, [](const UnitCell& cell) { return cell.centre.y; });
  const Box box{left.centre.x - 0.5, bottom.centre.y - 0.5, right.centre.x + 0.5, top.centre.y + 0.5};
  const double width = box.right - box.left;
  const double height = box.top - box.bottom;
  const double size = cut_rings(rings, box);
  if (size <= 0 || size >= width * height - least_share_lacking) return;
  if (width * height == 1) {
    for (Ring& ring : rings) ring = ring_about(std::move(ring), left.centre, 1);
    *left.ground = {std::move(rings), size};
    return;
  }
  const std::span<UnitCell> second = std::ranges::partition(cells, [&](const UnitCell& cell) {
    return width > height ? cell.centre.x < box.left + width / 2 : cell.centre.y < box.bottom + height / 2;
  });
  divide_ground(rings, cells.first(cells.size() - second.size()));
  divide_ground(std::move(rings), second);
}

}  // namespace

CellGround CellGround::quarter(Point corner) const {
  if (rings.empty()) return {};
  CellGround part;
  for (const Ring& ring : rings) part.rings.push_back(ring_about(ring, {corner.x / 2, corner.y / 2}, 0.5));
  part.share = std::max(cut_rings(part.rings, {-0.5, -0.5, 0.5, 0.5}), 0.0);
  return part.share < 1 - least_share_lacking ? part : CellGround{};
}

std::vector<CellGround> ground_in_cells(const Region& region, std::span<const Point> centres, double side) {
  std::vector<CellGround> grounds(centres.size());
  if (centres.empty()) return grounds;
  const Point origin = centres.front();
  std::vector<UnitCell> cells;
  cells.reserve(centres.size());
  for (const auto& [x, y] : centres)
    cells.push_back(
        {{std::round((x - origin.x) / side), std::round((y - origin.y) / side)}, &grounds[cells.size()]});

  std::vector<Ring> rings;
  const auto add = [&](const Ring& ring, double sign) {
    rings.push_back(ring_about(ring, origin, side));
    if (sign * signed_area(ring) < 0) std::ranges::reverse(rings.back());
  };
  for (const Polygon& part : region.parts) {
    add(part.outline, 1);
    for (const Ring& hole : part.holes) add(hole, -1);
  }
  divide_ground(std::move(rings), cells);
  return grounds;
}

}  // namespace lamina
