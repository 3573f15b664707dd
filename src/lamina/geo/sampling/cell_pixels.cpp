#include "lamina/geo/sampling/cell_pixels.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>

#include "lamina/geo/sampling/local_transform.hpp"

namespace lamina {
namespace {

constexpr Index most_values = Index{1} << 21;
/// How often a cell is quartered because the projection bends or cuts it, before the rest is given up.
constexpr int most_bent_splits = 5;
/// How far an interpolated corner may be off, in sides of its patch.
constexpr double most_corner_error = 1e-8;
/// How many pixels an edge may bend by, in a patch that a region's border crosses and in a whole one.
constexpr double most_border_bend = 2e-3;
constexpr double most_inner_bend = 0.05;
constexpr std::array<Point, 4> corner_offsets{{{-0.5, -0.5}, {0.5, -0.5}, {0.5, 0.5}, {-0.5, 0.5}}};

/// A square of the working plane that is all or part of one of the cells asked for.
struct Patch {
  Index cell = 0;
  Point centre;
  double side = 0;
  /// Its area over that of its cell's ground.
  double share = 1;
  int splits = 0;
  CellGround ground;

  [[nodiscard]] Point at(Point offset) const {
    return {centre.x + offset.x * side, centre.y + offset.y * side};
  }
};

/// A patch in the raster's columns and rows.
struct PatchImage {
  const Patch* patch = nullptr;
  std::array<Point, 4> corners;
  /// Around the corners, once it is placed.
  PixelWindow window;

  /// In pixels; positive if the corners turn from the columns' direction to the rows'.
  [[nodiscard]] double signed_size() const {
    const auto& [a, b, c, d] = corners;
    return ((c.x - a.x) * (d.y - b.y) - (c.y - a.y) * (d.x - b.x)) / 2;
  }
  void find_window() {
    const auto& [a, b, c, d] = corners;
    const auto whole = [](double at) {
      const auto cut = static_cast<Index>(std::clamp(at, -1e9, 1e9));
      return at < static_cast<double>(cut) ? cut - 1 : cut;
    };
    window = {whole(std::min({a.x, b.x, c.x, d.x})), whole(std::min({a.y, b.y, c.y, d.y})),
              whole(std::max({a.x, b.x, c.x, d.x})) + 1, whole(std::max({a.y, b.y, c.y, d.y})) + 1};
  }
  /// Where straight edges put a point of the patch, which is given in sides from its centre.
  [[nodiscard]] Point at(Point offset) const {
    const auto between = [](Point from, Point to, double t) {
      return Point{from.x + (t + 0.5) * (to.x - from.x), from.y + (t + 0.5) * (to.y - from.y)};
    };
    return between(between(corners[0], corners[1], offset.x), between(corners[3], corners[2], offset.x),
                   offset.y);
  }
  /// How far the image of the patch's centre lies from where straight edges would put it.
  [[nodiscard]] double miss(Point centre) const {
    const Point middle = at({});
    return std::abs(middle.x - centre.x) + std::abs(middle.y - centre.y);
  }
  /// False if any point is not finite.
  [[nodiscard]] bool is_straight(Point centre) const {
    const auto& [a, b, c, d] = corners;
    const double off = miss(centre);
    return std::isfinite(off) && off <= 1e-6 + 1e-3 * (std::abs(c.x - a.x) + std::abs(c.y - a.y));
  }
  /// A conformal projection leaves the centre in place, so its bending shows only as a twist.
  [[nodiscard]] bool bends_across_pixels(Point centre) const {
    const auto& [a, b, c, d] = corners;
    const double bend =
        miss(centre) + (std::abs(a.x - b.x + c.x - d.x) + std::abs(a.y - b.y + c.y - d.y)) / 8;
    return bend > (patch->ground.rings.empty() ? most_inner_bend : most_border_bend) &&
           std::abs(signed_size()) > 4;
  }
};

PixelWindow shared_pixels(const PixelWindow& a, const PixelWindow& b) {
  return {std::max(a.left, b.left), std::max(a.top, b.top), std::min(a.right, b.right),
          std::min(a.bottom, b.bottom)};
}

/// Adds an edge to `steps`, whose sums along a row of `width` are, by Green's theorem, the signed areas
/// within the pixels. Unlike covered_runs(), this neither sorts nor allocates, which counts over millions of
/// cells.
void add_edge_steps(Point from, Point to, Index width, double* steps) {
  if (from.y == to.y) return;
  const double sign = from.y > to.y ? 1 : -1;
  if (from.y > to.y) std::swap(from, to);
  const double slope = (to.x - from.x) / (to.y - from.y);
  const double least = std::min(from.x, to.x);
  const double most = std::max(from.x, to.x);
  for (auto row = static_cast<Index>(from.y); from.y < to.y; ++row) {
    const auto below = static_cast<double>(row + 1);
    const Point leave =
        to.y <= below ? to : Point{std::clamp(to.x - slope * (to.y - below), least, most), below};
    const double left = std::min(from.x, leave.x);
    const double right = std::max(from.x, leave.x);
    const double height = sign * (leave.y - from.y);
    const auto first = std::min(static_cast<Index>(left), width - 2);
    const auto last = std::min(static_cast<Index>(right), width - 2);
    for (Index column = first; column <= last; ++column) {
      const double start = std::max(left - static_cast<double>(column), 0.0);
      const double end = std::min(right - static_cast<double>(column), 1.0);
      const double piece = first == last ? height : height * (end - start) / (right - left);
      const double beyond = piece * (start + end) / 2;
      steps[row * width + column] += piece - beyond;
      steps[row * width + column + 1] += beyond;
    }
    from = leave;
  }
}

class PatchWalk {
 public:
  PatchWalk(const RasterView& raster, Index bands, std::span<const SquareCell> cells,
            const std::function<void(const CellPixels&)>& visit)
      : raster_(raster),
        most_pixels_(std::max<Index>(most_values / bands, 64)),
        bands_(bands),
        visit_(visit) {
    if (!raster.reprojects() || 5 * std::ssize(cells) <= LocalTransform::cost) return;
    const Point first = cells.front().centre;
    Box box{first.x, first.y, first.x, first.y};
    for (const auto& [centre, side, ground] : cells) {
      box = {std::min(box.left, centre.x - side / 2), std::min(box.bottom, centre.y - side / 2),
             std::max(box.right, centre.x + side / 2), std::max(box.top, centre.y + side / 2)};
    }
    local_.emplace(raster, box);
  }

  /// Visits patches, and returns the quarters of those that are too large or too bent.
  std::vector<Patch> walk(std::span<const Patch> patches) {
    std::vector<Point> exact;
    for (const Patch& patch : patches) {
      if (!needs_exact(patch)) continue;
      for (const Point& offset : corner_offsets) exact.push_back(patch.at(offset));
      exact.push_back(patch.centre);
    }
    if (!exact.empty()) raster_.to_pixels(exact);

    std::vector<PatchImage> images;
    images.reserve(patches.size());
    std::vector<Patch> quarters;
    auto next = exact.begin();
    for (const Patch& patch : patches) {
      PatchImage image{.patch = &patch};
      Point centre;
      if (needs_exact(patch)) {
        std::copy_n(next, 4, image.corners.begin());
        centre = next[4];
        next += 5;
        if (!std::isfinite(centre.x + centre.y)) continue;
        // Each corner's longitude goes on the same turn as the centre's.
        if (const double turn = raster_.columns_per_turn(); turn > 0) {
          for (Point& corner : image.corners) corner.x -= turn * std::round((corner.x - centre.x) / turn);
        }
      } else {
        centre = carry(patch, image.corners);
      }
      const bool straight = image.is_straight(centre);
      if (straight ? place(image, image.bends_across_pixels(centre), images)
                   : patch.splits == most_bent_splits)
        continue;
      for (const Point& offset : corner_offsets) {
        CellGround ground = patch.ground.quarter(offset);
        if (ground.share == 0) continue;
        quarters.push_back({patch.cell, patch.at({offset.x / 2, offset.y / 2}), patch.side / 2,
                            patch.share / 4, patch.splits + (straight ? 0 : 1), std::move(ground)});
      }
    }
    read_under(images);
    return quarters;
  }

 private:
  [[nodiscard]] bool needs_exact(const Patch& patch) const {
    return raster_.reprojects() && !(local_ && local_->error() <= most_corner_error * patch.side);
  }

  /// Finds the images of the corners without PROJ, and returns that of the centre.
  Point carry(const Patch& patch, std::array<Point, 4>& corners) {
    if (!local_) {
      for (int k = 0; k < 4; ++k) corners[k] = raster_.pixel_at(patch.at(corner_offsets[k]));
      return raster_.pixel_at(patch.centre);
    }
    const Point low = patch.at(corner_offsets[0]);
    const Point high = patch.at(corner_offsets[2]);
    if (const Point rows{low.y, high.y}; rows != lines_at_) {
      lines_at_ = rows;
      lines_ = {local_->line(low.y), local_->line(patch.centre.y), local_->line(high.y)};
    }
    corners = {local_->at(lines_[0], low.x), local_->at(lines_[0], high.x), local_->at(lines_[2], high.x),
               local_->at(lines_[2], low.x)};
    return local_->at(lines_[1], patch.centre.x);
  }

  /// Keeps the image on each turn of longitude where it meets the raster. False if it is too large for that,
  /// or `bent`.
  bool place(const PatchImage& image, bool bent, std::vector<PatchImage>& images) const {
    const double turn = raster_.columns_per_turn();
    const int turns = turn > 0 ? 1 : 0;
    const std::size_t before = images.size();
    for (int k = -turns; k <= turns; ++k) {
      PatchImage moved = image;
      for (Point& corner : moved.corners) corner.x += k * turn;
      moved.find_window();
      if (shared_pixels(moved.window, raster_.extent()).empty()) continue;
      if (bent || moved.window.size() > most_pixels_ / 4) {
        images.resize(before);
        return false;
      }
      images.push_back(moved);
    }
    return true;
  }

  /// Reads the pixels under the images: all at once, or else for each half of them.
  // NOLINTNEXTLINE(misc-no-recursion)
  void read_under(std::span<PatchImage> images) {
    if (images.empty()) return;
    PixelWindow all = images.front().window;
    for (const PatchImage& image : images) {
      const PixelWindow& one = image.window;
      all = {std::min(all.left, one.left), std::min(all.top, one.top), std::max(all.right, one.right),
             std::max(all.bottom, one.bottom)};
    }
    all = shared_pixels(all, raster_.extent());
    if (all.size() > most_pixels_) {
      const bool wide = all.right - all.left > all.bottom - all.top;
      std::ranges::nth_element(
          images, images.begin() + std::ssize(images) / 2, {},
          [wide](const PatchImage& one) { return wide ? one.window.left : one.window.top; });
      read_under(images.first(images.size() / 2));
      read_under(images.subspan(images.size() / 2));
      return;
    }
    std::vector<std::vector<double>> values(bands_);
    for (Index band = 0; band < bands_; ++band) values[band] = raster_.read(band, all);
    for (const PatchImage& image : images) {
      const auto [pixels, size] = cover(image, all);
      const Patch& patch = *image.patch;
      if (!pixels.empty()) visit_({patch.cell, pixels, patch.share * patch.ground.share / size, all, values});
    }
  }

  /// Fills `steps_` for an image's ground, and returns the signed area of that in pixels.
  double trace(const PatchImage& image) {
    const PixelWindow& window = image.window;
    const Index width = window.right - window.left + 1;
    steps_.assign(width * (window.bottom - window.top), 0);
    // A border that follows the edge of a pixel must not reach the neighbour's people by rounding.
    const double snap = std::min(1e-7, 1e-4 * std::sqrt(std::abs(image.signed_size())));
    const auto along = [&](double at, Index first, Index last) {
      at = std::clamp(at - static_cast<double>(first), 0.0, static_cast<double>(last - first));
      const auto line =
          static_cast<double>(static_cast<Index>(at + 0.5));  // NOLINT(bugprone-incorrect-roundings)
      return std::abs(at - line) < snap ? line : at;
    };
    double size = 0;
    const auto add = [&](std::span<const Point> offsets) {
      outline_.clear();
      for (const Point& offset : offsets) {
        const Point at = image.at(offset);
        outline_.push_back({along(at.x, window.left, window.right), along(at.y, window.top, window.bottom)});
      }
      Point from = outline_.back();
      for (const Point& to : outline_) add_edge_steps(std::exchange(from, to), to, width, steps_.data());
      size += signed_area(outline_);
    };
    const std::vector<Ring>& rings = image.patch->ground.rings;
    if (rings.empty()) add(corner_offsets);
    for (const Ring& ring : rings) add(ring);
    return size;
  }

  /// The pixels of `read` under an image's ground, and the area of all that ground in pixels.
  std::pair<std::span<const CoveredPixel>, double> cover(const PatchImage& image, const PixelWindow& read) {
    const PixelWindow& window = image.window;
    const CellGround& ground = image.patch->ground;
    const double whole = std::abs(image.signed_size());
    if (whole == 0) return {};
    if (std::ssize(covered_) < window.size()) covered_.resize(window.size());
    const auto position = [&](Index column, Index row) {
      return (row - read.top) * (read.right - read.left) + column - read.left;
    };
    const double sign = image.signed_size() > 0 ? 1 : -1;
    const double size = window.size() == 1 ? 0 : sign * trace(image);
    if (size <= 1e-9 * whole) {
      // The ground lies in one pixel, or is a hairline that takes the pixel at its end.
      const Point at = image.at(ground.rings.empty() ? Point{} : ground.rings.front().front());
      const auto column = std::clamp(static_cast<Index>(at.x), window.left, window.right - 1);
      const auto row = std::clamp(static_cast<Index>(at.y), window.top, window.bottom - 1);
      if (!read.holds(column, row)) return {};
      covered_[0] = {position(column, row), whole * ground.share};
      return {std::span(covered_).first(1), covered_[0].fraction};
    }

    // Rounding lets a cell graze the pixels beside it, which must not put people in an empty region.
    const double graze = 1e-9 * std::min(std::max(size, 1e-4 * whole), 1.0);
    const Index width = window.right - window.left + 1;
    const PixelWindow within = shared_pixels(window, read);
    std::size_t count = 0;
    for (Index row = within.top; row < within.bottom; ++row) {
      double fraction = 0;
      for (Index column = window.left; column < within.right; ++column) {
        fraction += sign * steps_[(row - window.top) * width + column - window.left];
        if (fraction > graze && column >= within.left) covered_[count++] = {position(column, row), fraction};
      }
    }
    return {std::span(covered_).first(count), size};
  }

  const RasterView& raster_;
  Index most_pixels_;
  Index bands_;
  const std::function<void(const CellPixels&)>& visit_;
  std::optional<LocalTransform> local_;
  /// Along the bottom, middle and top of the last patch, which the next one mostly shares.
  std::array<LocalTransform::Line, 3> lines_;
  Point lines_at_{std::nan(""), std::nan("")};
  Ring outline_;
  std::vector<double> steps_;
  std::vector<CoveredPixel> covered_;
};

}  // namespace

void visit_cell_pixels(const RasterView& raster, Index bands, std::span<const SquareCell> cells,
                       const std::function<void(const CellPixels&)>& visit) {
  PatchWalk walk(raster, bands, cells, visit);
  std::vector<Patch> patches;
  patches.reserve(cells.size());
  for (const auto& [centre, side, ground] : cells)
    patches.push_back({std::ssize(patches), centre, side, 1 / ground.share, 0, ground});
  while (!patches.empty()) patches = walk.walk(patches);
}

bool owns_a_pixel(const RasterView& raster, const Region& region, const std::function<bool(double)>& wanted) {
  const Box box = bounding_box(std::span(&region, 1));
  SquareCell cell{.centre = {(box.left + box.right) / 2, (box.bottom + box.top) / 2},
                  .side = std::max(box.right - box.left, box.top - box.bottom)};
  cell.ground = ground_in_cells(region, std::span(&cell.centre, 1), cell.side).front();
  bool owns = false;
  visit_cell_pixels(raster, 1, std::span(&cell, 1), [&](const CellPixels& under) {
    for (const auto& [position, fraction] : under.pixels)
      owns = owns || (fraction > 0.5 && wanted(under.bands[0][position]));
  });
  return owns;
}

}  // namespace lamina
