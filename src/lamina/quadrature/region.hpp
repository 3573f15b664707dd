#pragma once

#include <span>
#include <vector>

namespace lamina {

struct Point {
  double x = 0;
  double y = 0;

  friend bool operator==(const Point&, const Point&) = default;
};

/// A closed curve that does not cross itself, in either direction. Repeating the first point is optional.
using Ring = std::vector<Point>;

struct Polygon {
  Ring outline;
  std::vector<Ring> holes;
};

/// One or more polygons that do not overlap each other. Different regions may overlap.
struct Region {
  std::vector<Polygon> parts;
};

struct Box {
  double left = 0;
  double bottom = 0;
  double right = 0;
  double top = 0;
};

/// Positive if the ring runs anticlockwise.
[[nodiscard]] double signed_area(const Ring& ring);

/// The area of the outlines less that of the holes.
[[nodiscard]] double area(const Region& region);

/// Throws InputError if there is no vertex, or one that is not finite.
[[nodiscard]] Box bounding_box(std::span<const Region> regions);

}  // namespace lamina
