#include "lamina/geo/sampling/local_transform.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "lamina/quadrature/box_tree.hpp"

namespace lamina {

LocalTransform::LocalTransform(const RasterView& raster, const Box& box)
    : centre_{(box.left + box.right) / 2, (box.bottom + box.top) / 2}, scale_(2 / longer_side(box)) {
  // The knots are the zeros of a Chebyshev polynomial, so the error peaks near its extremes.
  std::array<double, terms + 1> peaks{};
  for (int i = 0; i < terms; ++i) knots_[i] = std::cos(std::numbers::pi * (i + 0.5) / terms);
  for (int i = 0; i <= terms; ++i) peaks[i] = std::cos(std::numbers::pi * i / terms);
  const auto lattice = [&](std::span<const double> steps) {
    std::vector<Point> points;
    for (const double y : steps) {
      for (const double x : steps) points.push_back({centre_.x + x / scale_, centre_.y + y / scale_});
    }
    return points;
  };

  std::vector<Point> images = lattice(knots_);
  raster.to_pixels(images);
  for (int j = 0; j < terms; ++j) {
    Line row;
    std::copy_n(images.begin() + j * Index{terms}, terms, row.begin());
    divide(row);
    for (int i = 0; i < terms; ++i) differences_[i][j] = row[i];
  }
  for (Line& term : differences_) divide(term);

  const std::vector<Point> checks = lattice(peaks);
  images = checks;
  raster.to_pixels(images);
  Point off;
  Point reach;
  for (std::size_t k = 0; k < checks.size(); ++k) {
    const Point guess = at(line(checks[k].y), checks[k].x);
    const Point image = images[k];
    if (!std::isfinite(guess.x + guess.y + image.x + image.y)) return;
    off = {std::max(off.x, std::abs(guess.x - image.x)), std::max(off.y, std::abs(guess.y - image.y))};
    reach = {std::max(reach.x, std::abs(image.x - images[0].x)),
             std::max(reach.y, std::abs(image.y - images[0].y))};
  }
  if (reach.x > 0 && reach.y > 0) error_ = std::max(off.x / reach.x, off.y / reach.y) * longer_side(box);
}

LocalTransform::Line LocalTransform::line(double y) const {
  Line result;
  for (int i = 0; i < terms; ++i) result[i] = evaluate(differences_[i], (y - centre_.y) * scale_);
  return result;
}

void LocalTransform::divide(Line& values) const {
  for (int order = 1; order < terms; ++order) {
    for (int i = terms - 1; i >= order; --i) {
      const double gap = knots_[i] - knots_[i - order];
      values[i] = {(values[i].x - values[i - 1].x) / gap, (values[i].y - values[i - 1].y) / gap};
    }
  }
}

}  // namespace lamina
