#include "lamina/report/draw/map_frame.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "lamina/core/error.hpp"
#include "lamina/report/draw/map_shapes.hpp"
#include "lamina/report/draw/svg.hpp"
#include "lamina/report/draw/text.hpp"

namespace lamina::report {
namespace {

constexpr double tallest_picture = 1100;
constexpr std::size_t most_bordered_regions = 8000;
/// More dots than this are painted into the picture, whose size is bounded.
constexpr std::size_t most_drawn_dots = 5000;
constexpr std::size_t most_border_bytes = 1'500'000;

/// Pixels over the regions with two to spare all round. Dropped regions count only as far as they are near,
/// since a stray one would shrink the map to nothing.
Grid pixels_over(std::span<const Region> regions, std::span<const Region> dropped, Index pixels) {
  const Box box = bounding_box(regions);
  const double near = 0.25 * std::max(box.right - box.left, box.top - box.bottom);
  if (!(near > 0)) throw InputError("the regions have no extent, so they cannot be drawn");
  Range x{box.left, box.right};
  Range y{box.bottom, box.top};
  for (const Region& region : dropped) {
    for (const Polygon& part : region.parts) {
      for (const Point& p : part.outline) {
        if (p.x < box.left - near || p.x > box.right + near) continue;
        if (p.y < box.bottom - near || p.y > box.top + near) continue;
        x.include(p.x);
        y.include(p.y);
      }
    }
  }
  const double cell =
      std::max(x.high - x.low, y.high - y.low) / static_cast<double>(std::max<Index>(pixels - 4, 1));
  const auto count = [&](Range r) {
    return static_cast<Index>(std::ceil((r.high - r.low) / cell - 1e-6)) + 4;
  };
  return {x.low - 2 * cell, y.high + 2 * cell, cell, count(x), count(y)};
}

/// Whether all of a region is finite and not so far from the pixels that its path would overflow.
bool is_drawable(const Region& region, const Grid& pixels) {
  const auto is_near = [&](const Ring& ring) {
    return std::ranges::all_of(ring, [&](const Point& p) {
      return std::abs(p.x - pixels.left) + std::abs(p.y - pixels.top) < 1e5 * pixels.cell;
    });
  };
  return std::ranges::all_of(region.parts, [&](const Polygon& part) {
    return is_near(part.outline) && std::ranges::all_of(part.holes, is_near);
  });
}

Point middle_of_largest_part(const Region& region) {
  Point middle;
  double largest = -1;
  for (const Polygon& part : region.parts) {
    Range x;
    Range y;
    for (const Point& point : part.outline) {
      x.include(point.x);
      y.include(point.y);
    }
    const double size = (x.high - x.low) * (y.high - y.low);
    if (x.empty() || size <= largest) continue;
    largest = size;
    middle = {(x.low + x.high) / 2, (y.low + y.high) / 2};
  }
  return middle;
}

/// Colours the pixels within `reach` of that at `place`.
void paint_dot(const Grid& pixels, Point place, Index reach, std::uint8_t colour,
               std::span<std::uint8_t> picture) {
  const Index centre = cell_of(pixels, place.x, place.y);
  for (Index down = -reach; down <= reach; ++down) {
    for (Index across = -reach; across <= reach; ++across) {
      const Index row = std::clamp<Index>(centre / pixels.columns + down, 0, pixels.rows - 1);
      const Index column = std::clamp<Index>(centre % pixels.columns + across, 0, pixels.columns - 1);
      if (down * down + across * across <= reach * (reach + 1))
        picture[row * pixels.columns + column] = colour;
    }
  }
}

/// Bilinear among those of the four nearest cell centres that have a value; NaN if none has.
double interpolate(const Raster& raster, Point place) {
  const Grid& grid = raster.grid;
  const double x =
      std::clamp((place.x - grid.left) / grid.cell - 0.5, 0.0, static_cast<double>(grid.columns - 1));
  const double y =
      std::clamp((grid.top - place.y) / grid.cell - 0.5, 0.0, static_cast<double>(grid.rows - 1));
  const auto column = static_cast<Index>(x);
  const auto row = static_cast<Index>(y);
  const double across = x - static_cast<double>(column);
  const double down = y - static_cast<double>(row);
  double sum = 0;
  double total = 0;
  for (Index j = 0; j < 2; ++j) {
    for (Index i = 0; i < 2; ++i) {
      const double value =
          raster.at(std::min(column + i, grid.columns - 1), std::min(row + j, grid.rows - 1));
      if (std::isnan(value)) continue;
      const double weight = (i == 0 ? 1 - across : across) * (j == 0 ? 1 - down : down);
      sum += weight * value;
      total += weight;
    }
  }
  return sum / total;
}

}  // namespace

MapFrame::MapFrame(Context context, std::span<const Region> regions, std::span<const Region> dropped,
                   MapFrameOptions options)
    : context_(std::move(context)),
      options_(std::move(options)),
      pixels_(pixels_over(regions, dropped, options_.pixels)),
      regions_(std::ssize(regions)),
      owners_(pixels_.size(), no_owner) {
  const double width = static_cast<double>(pixels_.columns) * pixels_.cell;
  const double height = static_cast<double>(pixels_.rows) * pixels_.cell;
  zoom_ = std::min(map_width / width, tallest_picture / height);
  margin_ = (map_width - zoom_ * width) / 2;
  height_ = zoom_ * height;

  // Borders are kept to a fraction of a pixel.
  const bool few = regions.size() + dropped.size() <= most_bordered_regions;
  const Grid lattice{pixels_.left, pixels_.top, pixels_.cell / (regions.size() > 1000 ? 2 : 3)};
  std::string borders;
  const auto add = [&](const Region& region, std::int32_t owner) {
    paint_region(region, owner, pixels_, owners_);
    if (few && borders.size() <= most_border_bytes) append_border(region, lattice, borders);
  };
  for (const Region& region : dropped) {
    if (is_drawable(region, pixels_)) add(region, dropped_owner);
  }
  for (std::int32_t owner = 0; const Region& region : regions) {
    add(region, owner++);
    centres_.push_back(middle_of_largest_part(region));
  }
  if (borders.empty() || borders.size() > most_border_bytes) return;

  spread_owners(pixels_, owners_);
  const double unit = zoom_ * lattice.cell;
  definitions_ =
      fmt::format(R"svg(<svg class="shared" aria-hidden="true"><defs><path id="{0}-borders" )svg"
                  R"svg(transform="translate({1:.2f}) scale({2:.7f})" stroke-width="{3:.2f}" d="{4}"/>)svg"
                  R"svg(<clipPath id="{0}-inside"><use href="#{0}-borders"/></clipPath></defs></svg>)svg",
                  options_.id, margin_, unit,
                  (regions_ > 1000  ? 0.55
                   : regions_ > 150 ? 0.9
                                    : 1.3) /
                      unit,
                  borders);
}

Point MapFrame::to_drawing(Point place) const {
  return {margin_ + zoom_ * (place.x - pixels_.left), zoom_ * (pixels_.top - place.y)};
}

std::string MapFrame::choropleth(std::span<const double> values, const ColourScale& scale,
                                 const std::string& description, std::span<const MapMarker> markers) const {
  if (std::ssize(values) != regions_) throw InputError("a map needs one value for each region");
  std::vector<std::uint8_t> colours(values.size());
  std::ranges::transform(values, colours.begin(), [&](double value) { return scale.index(value); });
  std::vector<std::uint8_t> picture(owners_.size());
  std::ranges::transform(owners_, picture.begin(), [&](std::int32_t owner) {
    return owner >= 0 ? colours[owner] : owner == no_owner ? ColourScale::transparent : ColourScale::missing;
  });
  return compose(picture, scale, 0.5, rings(markers), description);
}

std::string MapFrame::dots(std::span<const Point> places, std::span<const double> values,
                           const ColourScale& scale, const std::string& description,
                           std::span<const MapMarker> markers) const {
  if (values.size() != places.size()) throw InputError("a map needs one value for each place");
  const double radius = std::clamp(250 / std::sqrt(static_cast<double>(places.size())), 1.0, 11.0);
  const auto reach = static_cast<Index>(radius / (zoom_ * pixels_.cell));
  std::vector<std::uint8_t> picture(owners_.size(), ColourScale::transparent);
  std::string circles = R"(<g stroke="#26303a" stroke-opacity=".45" stroke-width=".8">)";
  for (std::size_t i = 0; i < places.size(); ++i) {
    const std::uint8_t colour = scale.index(values[i]);
    if (places.size() > most_drawn_dots) {
      paint_dot(pixels_, places[i], reach, colour, picture);
      continue;
    }
    const Point at = to_drawing(places[i]);
    circles += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="{:.1f}" fill="{}"/>)", at.x, at.y, radius,
                           scale.css(colour));
  }
  return compose(picture, scale, 0.28, circles + "</g>" + rings(markers), description);
}

std::string MapFrame::rings(std::span<const MapMarker> markers) const {
  std::string overlay;
  LabelSpace room(map_width, height_);
  for (const MapMarker& marker : markers) {
    const Point at = to_drawing(marker.place);
    overlay +=
        fmt::format(R"(<circle cx="{0:.1f}" cy="{1:.1f}" r="8" fill="none" stroke="#fff" stroke-width="5"/>)"
                    R"(<circle cx="{0:.1f}" cy="{1:.1f}" r="8" fill="none" stroke="#1f262d" )"
                    R"(stroke-width="2"/>)",
                    at.x, at.y);
    room.claim(at, 18, 18);
  }
  for (const MapMarker& marker : markers) {
    overlay += room.label_beside(to_drawing(marker.place), marker.label, map_font_size);
  }
  return overlay;
}

std::string MapFrame::surface(const Raster& raster, const ColourScale& scale, std::span<const double> levels,
                              const std::string& description) const {
  if (raster.values.empty() || std::ssize(raster.values) != raster.grid.size()) {
    throw InputError("a map's raster needs one value for each cell");
  }
  Raster shown{pixels_};
  shown.values.resize(pixels_.size());
  std::vector<std::uint8_t> picture(owners_.size());
  context_.parallel_for(pixels_.rows, [&](Index row) {
    for (Index column = 0; column < pixels_.columns; ++column) {
      const Index i = row * pixels_.columns + column;
      const double value = owners_[i] >= 0 ? interpolate(raster, pixels_.centre(column, row))
                                           : std::numeric_limits<double>::quiet_NaN();
      shown.values[i] = value;
      picture[i] = !std::isnan(value)            ? scale.index(value)
                   : owners_[i] == dropped_owner ? ColourScale::missing
                                                 : ColourScale::transparent;
    }
  });
  std::vector<Contour> contours = trace_contours(shown, levels, {.longest_side = 600});
  for (Contour& contour : contours) {
    for (Point& point : contour.points) point = to_drawing(point);
  }
  return compose(picture, scale, 0.28, draw_contours(std::move(contours), scale, height_), description);
}

std::string MapFrame::compose(std::span<const std::uint8_t> picture, const ColourScale& scale,
                              double border_opacity, const std::string& overlay,
                              const std::string& description) const {
  std::string svg = fmt::format(
      R"(<image x="{:.2f}" width="{:.2f}" height="{:.2f}" preserveAspectRatio="none" href="{}"/>)", margin_,
      map_width - 2 * margin_, height_, png_data_uri(picture, pixels_.columns, scale.palette()));
  if (!definitions_.empty()) {
    svg = fmt::format(R"svg(<g clip-path="url(#{0}-inside)">{1}</g><use href="#{0}-borders" fill="none" )svg"
                      R"svg(stroke="#26303a" stroke-opacity="{2}" stroke-linejoin="round"/>)svg",
                      options_.id, svg, border_opacity);
  }
  const std::string bar = scale_bar(height_ + 26);
  return svg_drawing(map_width, height_ + (bar.empty() ? 1 : 34), description, svg + overlay + bar);
}

std::string MapFrame::scale_bar(double y) const {
  if (!options_.metres_per_unit) return "";
  const double metre = zoom_ / *options_.metres_per_unit;
  const std::vector<double> lengths = round_levels(0, map_width / metre, 7);
  if (lengths.size() < 2) return "";
  const double metres = lengths[1];
  const std::string text = metres >= 1000 ? format_tick(metres / 1000) + " km" : format_tick(metres) + " m";
  return fmt::format(
             R"(<path d="M{:.1f} {:.1f}v9h{:.1f}v-9" fill="none" stroke="#1f262d" stroke-width="2"/>)",
             margin_ + 2, y - 10, metres * metre) +
         svg_text({margin_ + metres * metre + 12, y + 2}, text, "start",
                  fmt::format(R"(font-size="{}")", map_font_size));
}

}  // namespace lamina::report
