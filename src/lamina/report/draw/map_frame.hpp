#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "lamina/core/context.hpp"
#include "lamina/quadrature/grid.hpp"
#include "lamina/report/draw/colour_scale.hpp"

namespace lamina::report {

struct MapFrameOptions {
  /// Pixels along the longer side of a picture.
  Index pixels = 1200;
  /// The length of a coordinate unit; without it there is no scale bar.
  std::optional<double> metres_per_unit;
  /// Tells apart the frames of one page; letters only.
  std::string id = "map";
};

/// A ringed place on a map, labelled where there is room.
struct MapMarker {
  Point place;
  std::string label;
};

/// Regions laid out once for any number of SVG maps, whose size does not grow with the regions' number.
class MapFrame {
 public:
  /// `dropped` regions are drawn grey. Throws InputError if the regions have no extent.
  MapFrame(Context context, std::span<const Region> regions, std::span<const Region> dropped,
           MapFrameOptions options = {});

  /// The borders that the maps refer to, for the page to hold once. Empty where they are too dense to draw.
  [[nodiscard]] const std::string& definitions() const { return definitions_; }

  /// The middle of the box around a region's largest part.
  [[nodiscard]] Point centre(Index region) const { return centres_[region]; }

  /// Each region in the colour of its value.
  [[nodiscard]] std::string choropleth(std::span<const double> values, const ColourScale& scale,
                                       const std::string& description,
                                       std::span<const MapMarker> markers = {}) const;

  /// A dot at each place, in the colour of its value.
  [[nodiscard]] std::string dots(std::span<const Point> places, std::span<const double> values,
                                 const ColourScale& scale, const std::string& description,
                                 std::span<const MapMarker> markers = {}) const;

  /// A raster within the regions, with labelled contours.
  [[nodiscard]] std::string surface(const Raster& raster, const ColourScale& scale,
                                    std::span<const double> levels, const std::string& description) const;

 private:
  [[nodiscard]] Point to_drawing(Point place) const;
  [[nodiscard]] std::string rings(std::span<const MapMarker> markers) const;
  [[nodiscard]] std::string compose(std::span<const std::uint8_t> picture, const ColourScale& scale,
                                    double border_opacity, const std::string& overlay,
                                    const std::string& description) const;
  [[nodiscard]] std::string scale_bar(double y) const;

  Context context_;
  MapFrameOptions options_;
  Grid pixels_;
  /// Units of the drawing to a unit of the coordinates, and where the picture lies in the drawing.
  double zoom_ = 1;
  double margin_ = 0;
  double height_ = 0;
  Index regions_ = 0;
  /// For each pixel, its region, or a negative number.
  std::vector<std::int32_t> owners_;
  std::vector<Point> centres_;
  std::string definitions_;
};

}  // namespace lamina::report
