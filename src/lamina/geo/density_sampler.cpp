#include "lamina/geo/density_sampler.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/quadrature/cell_runs.hpp"

namespace lamina {
namespace {

constexpr Index most_pixels = Index{1} << 21;
/// How often a cell is quartered because the projection bends or cuts it, before the rest is given up.
constexpr int most_bent_splits = 5;

/// A square of the working plane that is all or part of one of the cells asked for.
struct Patch {
  Index cell = 0;
  Point centre;
  int splits = 0;
};

/// A patch in the raster's columns and rows.
struct PatchImage {
  Index cell = 0;
  std::array<Point, 4> corners;

  [[nodiscard]] double pixels() const {
    const auto& [a, b, c, d] = corners;
    return std::abs((c.x - a.x) * (d.y - b.y) - (c.y - a.y) * (d.x - b.x)) / 2;
  }
  [[nodiscard]] PixelWindow window() const {
    const auto& [a, b, c, d] = corners;
    const auto whole = [](double at) { return static_cast<Index>(std::floor(std::clamp(at, -1e9, 1e9))); };
    const auto [left, right] = std::minmax({a.x, b.x, c.x, d.x});
    const auto [top, bottom] = std::minmax({a.y, b.y, c.y, d.y});
    return {whole(left), whole(top), whole(right) + 1, whole(bottom) + 1};
  }
  /// Whether the image of the patch's centre lies where straight edges would put it. False if any is not
  /// finite.
  [[nodiscard]] bool is_straight(Point centre) const {
    const auto& [a, b, c, d] = corners;
    const double off =
        std::abs((a.x + b.x + c.x + d.x) / 4 - centre.x) + std::abs((a.y + b.y + c.y + d.y) / 4 - centre.y);
    return std::isfinite(off) && off <= 1e-6 + 1e-3 * (std::abs(c.x - a.x) + std::abs(c.y - a.y));
  }
};

PixelWindow shared_pixels(const PixelWindow& a, const PixelWindow& b) {
  return {std::max(a.left, b.left), std::max(a.top, b.top), std::min(a.right, b.right),
          std::min(a.bottom, b.bottom)};
}

/// The pixels that an image covers, counted from the corner of its window.
std::vector<detail::CellRun> covered_pixels(const PatchImage& image, const PixelWindow& window) {
  if (window.size() == 1) return {{.row = 0, .column = 0, .count = 1, .fraction = image.pixels()}};
  Region region{{Polygon{}}};
  for (const Point& corner : image.corners) {
    region.parts[0].outline.push_back(
        {corner.x - static_cast<double>(window.left), static_cast<double>(window.top) - corner.y});
  }
  return detail::covered_runs(region,
                              {.columns = window.right - window.left, .rows = window.bottom - window.top});
}

/// Adds up, for each cell, the pixels under it and the area that they stand for.
class DensitySums {
 public:
  DensitySums(const RasterView& raster, bool per_pixel, std::size_t cells)
      : raster_(raster), extent_(raster.extent()), per_pixel_(per_pixel), amounts_(cells), areas_(cells) {}

  /// Adds patches of one size, and returns the quarters of those that are too large or too bent.
  std::vector<Patch> add(std::span<const Patch> patches, double side) {
    constexpr std::array<Point, 5> offsets{{{-0.5, -0.5}, {0.5, -0.5}, {0.5, 0.5}, {-0.5, 0.5}, {0, 0}}};
    const auto step = [](Point from, Point by, double length) {
      return Point{from.x + by.x * length, from.y + by.y * length};
    };
    std::vector<Point> points;
    for (const Patch& patch : patches) {
      for (const Point& offset : offsets) points.push_back(step(patch.centre, offset, side));
    }
    raster_.to_pixels(points);

    std::vector<PatchImage> images;
    std::vector<Patch> quarters;
    for (std::size_t i = 0; i < patches.size(); ++i) {
      const Patch& patch = patches[i];
      const Point centre = points[5 * i + 4];
      if (!std::isfinite(centre.x + centre.y)) continue;
      const PatchImage image = image_about(patch.cell, std::span(points).subspan(5 * i, 4), centre);
      const bool straight = image.is_straight(centre);
      if (straight ? place(image, images) : patch.splits == most_bent_splits) continue;
      for (const Point& offset : std::span(offsets).first(4))
        quarters.push_back(
            {patch.cell, step(patch.centre, offset, side / 2), patch.splits + (straight ? 0 : 1)});
    }
    add_images(images, side * side);
    return quarters;
  }

  [[nodiscard]] std::vector<double> means() const {
    std::vector<double> result(amounts_.size());
    for (std::size_t i = 0; i < result.size(); ++i)
      result[i] = areas_[i] > 0 ? amounts_[i] / areas_[i] : std::nan("");
    return result;
  }

 private:
  /// With each corner's longitude on the same turn as the centre's.
  [[nodiscard]] PatchImage image_about(Index cell, std::span<const Point> corners, Point centre) const {
    PatchImage image{.cell = cell};
    std::ranges::copy(corners, image.corners.begin());
    if (const double turn = raster_.columns_per_turn(); turn > 0) {
      for (Point& corner : image.corners) corner.x -= turn * std::round((corner.x - centre.x) / turn);
    }
    return image;
  }

  /// Keeps the image on each turn of longitude where it meets the raster. False if it is too large for that.
  bool place(const PatchImage& image, std::vector<PatchImage>& images) const {
    const double turn = raster_.columns_per_turn();
    const int turns = turn > 0 ? 1 : 0;
    for (int k = -turns; k <= turns; ++k) {
      PatchImage moved = image;
      for (Point& corner : moved.corners) corner.x += k * turn;
      if (shared_pixels(moved.window(), extent_).empty()) continue;
      if (image.window().size() > most_pixels / 4) return false;
      images.push_back(moved);
    }
    return true;
  }

  /// Reads the pixels under the images: all at once, or else for each half of them.
  // NOLINTNEXTLINE(misc-no-recursion)
  void add_images(std::span<const PatchImage> images, double patch_area) {
    if (images.empty()) return;
    PixelWindow all = images.front().window();
    for (const PatchImage& image : images) {
      const PixelWindow one = image.window();
      all = {std::min(all.left, one.left), std::min(all.top, one.top), std::max(all.right, one.right),
             std::max(all.bottom, one.bottom)};
    }
    all = shared_pixels(all, extent_);
    if (all.size() > most_pixels) {
      add_images(images.first(images.size() / 2), patch_area);
      add_images(images.subspan(images.size() / 2), patch_area);
      return;
    }
    const std::vector<double> values = raster_.source().read(0, all);
    for (const PatchImage& image : images) add_image(image, patch_area, all, values);
  }

  void add_image(const PatchImage& image, double patch_area, const PixelWindow& read,
                 std::span<const double> values) {
    const PixelWindow window = image.window();
    const double pixels = image.pixels();
    // Rounding lets a cell graze the pixels beside it, which must not put people in an empty region.
    const double graze = 1e-9 * std::min(pixels, 1.0);
    for (const detail::CellRun& run : covered_pixels(image, window)) {
      if (run.fraction <= graze) continue;
      const Index row = window.top + run.row;
      const double area = run.fraction / pixels * patch_area;
      for (Index column = window.left + run.column; column < window.left + run.column + run.count; ++column) {
        if (!read.holds(column, row)) continue;
        const double value = values[(row - read.top) * (read.right - read.left) + column - read.left];
        if (value < 0 || std::isinf(value)) refuse(value, column, row);
        if (value > 0) amounts_[image.cell] += value * (per_pixel_ ? run.fraction : area);
        areas_[image.cell] += area;
      }
    }
  }

  [[noreturn]] void refuse(double value, Index column, Index row) const {
    throw InputError(fmt::format(
        "{}: row {}, column {} holds {}, and people cannot be negative or infinite; if that stands "
        "for no data, declare it, as with gdal_translate -a_nodata",
        raster_.source().name, row + 1, column + 1, value));
  }

  const RasterView& raster_;
  PixelWindow extent_;
  bool per_pixel_;
  std::vector<double> amounts_;
  std::vector<double> areas_;
};

}  // namespace

std::vector<double> sample_density(const RasterView& raster, bool per_pixel, std::span<const Point> centres,
                                   double side) {
  DensitySums sums(raster, per_pixel, centres.size());
  std::vector<Patch> patches;
  patches.reserve(centres.size());
  for (const Point& centre : centres) patches.push_back({.cell = std::ssize(patches), .centre = centre});
  for (int halvings = 0; !patches.empty(); ++halvings)
    patches = sums.add(patches, std::ldexp(side, -halvings));
  return sums.means();
}

}  // namespace lamina
