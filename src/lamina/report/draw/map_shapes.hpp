#pragma once

// Internal: how MapFrame turns regions and contours into pixels and paths.

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "lamina/geo/contours.hpp"
#include "lamina/quadrature/grid.hpp"
#include "lamina/report/draw/colour_scale.hpp"

namespace lamina::report {

/// The width of a map's drawing, and the size of its text, in its own units.
inline constexpr double map_width = 1040;
inline constexpr double map_font_size = 23;

/// The owners of pixels that are in no region, and in a dropped one.
inline constexpr std::int32_t no_owner = -1;
inline constexpr std::int32_t dropped_owner = -2;

/// Gives `owner` the pixels whose centres lie in the region, and at least one for each part.
void paint_region(const Region& region, std::int32_t owner, const Grid& pixels,
                  std::span<std::int32_t> owners);

/// Gives each pixel with no owner that of a neighbour, so that colour reaches past the borders that trim it.
void spread_owners(const Grid& pixels, std::vector<std::int32_t>& owners);

/// Appends path data for the region's rings, with vertices moved to the corners of the cells of `lattice`.
/// Neighbours' shared vertices move alike, so no gap opens between them. Holes run against outlines.
void append_border(const Region& region, const Grid& lattice, std::string& data);

/// Lines and their labels, for contours in the units of a drawing of the given height.
[[nodiscard]] std::string draw_contours(std::vector<Contour> contours, const ColourScale& scale,
                                        double height);

}  // namespace lamina::report
