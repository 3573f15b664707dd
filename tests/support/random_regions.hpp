#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>
#include <vector>

#include "lamina/quadrature/region.hpp"

namespace lamina::testing {

/// A rectangle, anticlockwise from its bottom left corner.
inline Ring rectangle_ring(const Box& box) {
  return {{box.left, box.bottom}, {box.right, box.bottom}, {box.right, box.top}, {box.left, box.top}};
}

inline Region ring_region(const Ring& outline) {
  return {{Polygon{outline, {}}}};
}

inline Region rectangle_region(const Box& box) {
  return ring_region(rectangle_ring(box));
}

/// Squares that tile the unit square, row by row from the top.
inline std::vector<Region> square_regions(int per_side) {
  const auto line = [per_side](int i) { return static_cast<double>(i) / per_side; };
  std::vector<Region> regions;
  for (int row = per_side - 1; row >= 0; --row) {
    for (int column = 0; column < per_side; ++column) {
      regions.push_back(rectangle_region({line(column), line(row), line(column + 1), line(row + 1)}));
    }
  }
  return regions;
}

/// Draws valid polygons within discs. A seed gives the same shapes with every standard library.
class RandomShapes {
 public:
  explicit RandomShapes(unsigned seed) : engine_(seed) {}

  double uniform(double low, double high) {
    return low + (high - low) * std::ldexp(static_cast<double>(engine_()), -32);
  }
  double log_uniform(double low, double high) { return std::exp(uniform(std::log(low), std::log(high))); }

  /// A ring in either direction that lies within `radius` of `centre`, and holds the disc of 0.4 `radius`.
  Ring star(Point centre, double radius) {
    const int corners = static_cast<int>(uniform(7, 24));
    Ring ring;
    for (int i = 0; i < corners; ++i) {
      const double angle = turn * (i + uniform(0, 0.6)) / corners;
      ring.push_back(step(centre, angle, radius * uniform(0.55, 1)));
    }
    if (uniform(0, 1) < 0.5) std::ranges::reverse(ring);
    return ring;
  }

  Region with_holes(Point centre, double radius) {
    const double angle = uniform(0, turn);
    return {{Polygon{star(centre, radius),
                     {star(step(centre, angle, 0.2 * radius), 0.18 * radius),
                      star(step(centre, angle, -0.2 * radius), 0.1 * radius)}}}};
  }

  Region with_islands(Point centre, double radius) {
    Region region = ring_region(star(centre, 0.5 * radius));
    const double angle = uniform(0, turn);
    for (int i = 0; i < 3; ++i) {
      const Point island = step(centre, angle + turn * i / 3, 0.8 * radius);
      region.parts.push_back({star(island, radius * log_uniform(0.005, 0.2)), {}});
    }
    return region;
  }

  Region sliver(Point centre, double radius) {
    const double angle = uniform(0, turn);
    return ring_region({step(centre, angle, radius), step(centre, angle, -radius),
                        step(centre, angle + turn / 4, radius * log_uniform(0.005, 0.05))});
  }

  /// A triangle on the outside of the first edge of `ring`, a star about `centre`.
  static Region neighbour(const Ring& ring, Point centre) {
    const auto beyond = [](double a, double b, double middle) { return middle + 0.7 * (a + b - 2 * middle); };
    return ring_region(
        {ring[0], ring[1], {beyond(ring[0].x, ring[1].x, centre.x), beyond(ring[0].y, ring[1].y, centre.y)}});
  }

 private:
  static constexpr double turn = 2 * std::numbers::pi;

  static Point step(Point from, double angle, double length) {
    return {from.x + length * std::cos(angle), from.y + length * std::sin(angle)};
  }

  std::mt19937 engine_;
};

/// Regions in the unit square with radii from 0.002 to 0.2. In turn: plain, sharing an edge with the one
/// before, with holes, with islands, and a sliver. They fall at random, so some overlap.
inline std::vector<Region> random_regions(unsigned seed, int count) {
  RandomShapes shapes(seed);
  std::vector<Region> regions;
  for (int kind = 0; std::ssize(regions) < count; kind = (kind + 1) % 4) {
    const double radius = shapes.log_uniform(0.002, 0.2);
    const double margin = 1.4 * radius;
    const Point centre{shapes.uniform(margin, 1 - margin), shapes.uniform(margin, 1 - margin)};
    if (kind == 0) {
      const Ring ring = shapes.star(centre, radius);
      regions.push_back(ring_region(ring));
      regions.push_back(RandomShapes::neighbour(ring, centre));
    } else if (kind == 1) {
      regions.push_back(shapes.with_holes(centre, radius));
    } else if (kind == 2) {
      regions.push_back(shapes.with_islands(centre, radius));
    } else {
      regions.push_back(shapes.sliver(centre, radius));
    }
  }
  regions.resize(count);
  return regions;
}

}  // namespace lamina::testing
