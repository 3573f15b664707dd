#pragma once

// Internal.

#include <array>
#include <limits>

#include "lamina/geo/sampling/raster_view.hpp"

namespace lamina {

/// A polynomial that stands in for RasterView::to_pixels() within a box, at a small part of its cost.
class LocalTransform {
 public:
  static constexpr int terms = 8;
  /// The points that it carries exactly, to be made and checked.
  static constexpr int cost = terms * terms + (terms + 1) * (terms + 1);
  /// The polynomial along a line of constant y.
  using Line = std::array<Point, terms>;

  LocalTransform(const RasterView& raster, const Box& box);

  /// The largest error found between its knots, in working units; infinite if a point has no image.
  [[nodiscard]] double error() const { return error_; }

  [[nodiscard]] Line line(double y) const;
  [[nodiscard]] Point at(const Line& line, double x) const {
    return evaluate(line, (x - centre_.x) * scale_);
  }

 private:
  /// Newton's form, for t from -1 to 1.
  [[nodiscard]] Point evaluate(const Line& differences, double t) const {
    Point sum = differences.back();
    for (int i = terms - 2; i >= 0; --i)
      sum = {sum.x * (t - knots_[i]) + differences[i].x, sum.y * (t - knots_[i]) + differences[i].y};
    return sum;
  }
  /// Turns values at the knots into divided differences.
  void divide(Line& values) const;

  Point centre_;
  double scale_;
  std::array<double, terms> knots_{};
  /// For each term in x, its polynomial in y.
  std::array<Line, terms> differences_;
  double error_ = std::numeric_limits<double>::infinity();
};

}  // namespace lamina
