#pragma once

#include <cmath>
#include <vector>

#include "lamina/quadrature/grid.hpp"
#include "lamina/quadrature/region.hpp"

/// Cell coverage the slow way: clip every ring to every cell, in extended precision.
namespace lamina::reference {

struct Vertex {
  long double x = 0;
  long double y = 0;
};

/// The part of a ring where a x + b y + c >= 0 (Sutherland and Hodgman).
inline std::vector<Vertex> clip(const std::vector<Vertex>& ring, int a, int b, int c) {
  std::vector<Vertex> kept;
  for (std::size_t i = 0; i < ring.size(); ++i) {
    const Vertex from = ring[i];
    const Vertex to = ring[(i + 1) % ring.size()];
    const long double here = a * from.x + b * from.y + c;
    const long double there = a * to.x + b * to.y + c;
    if (here >= 0) kept.push_back(from);
    if ((here >= 0) != (there >= 0)) {
      const long double t = here / (here - there);
      kept.push_back({from.x + t * (to.x - from.x), from.y + t * (to.y - from.y)});
    }
  }
  return kept;
}

inline long double ring_fraction(const Ring& ring, const Grid& grid, Index column, Index row) {
  std::vector<Vertex> piece;
  for (const Point& point : ring) {
    const Vertex exact{point.x, point.y};
    piece.push_back({(exact.x - grid.left) / grid.cell - static_cast<long double>(column),
                     (grid.top - exact.y) / grid.cell - static_cast<long double>(row)});
  }
  piece = clip(clip(clip(clip(piece, 1, 0, 0), -1, 0, 1), 0, 1, 0), 0, -1, 1);
  long double twice = 0;
  for (std::size_t i = 0; i < piece.size(); ++i) {
    const Vertex next = piece[(i + 1) % piece.size()];
    twice += piece[i].x * next.y - next.x * piece[i].y;
  }
  return std::abs(twice) / 2;
}

/// The share of one cell that a region covers.
inline double covered_fraction(const Region& region, const Grid& grid, Index column, Index row) {
  long double sum = 0;
  for (const Polygon& part : region.parts) {
    sum += ring_fraction(part.outline, grid, column, row);
    for (const Ring& hole : part.holes) sum -= ring_fraction(hole, grid, column, row);
  }
  return static_cast<double>(sum);
}

}  // namespace lamina::reference
