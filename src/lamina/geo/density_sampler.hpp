#pragma once

// Internal.

#include <span>
#include <vector>

#include "lamina/geo/raster_view.hpp"

namespace lamina {

/// The mean of a raster over each of some square cells of the working plane. A cell's corners are carried
/// into the raster, and each pixel counts by the exact area that it shares with them, whatever the rotation.
/// With `per_pixel`, values are amounts in a pixel, and the result is the amount in a squared working unit.
///
/// No data count as 0. A cell on the raster's edge takes the mean of its part within, and one beyond gets
/// NaN. At most two million pixels are held at once. Throws InputError for a negative or infinite pixel.
[[nodiscard]] std::vector<double> sample_density(const RasterView& raster, bool per_pixel,
                                                 std::span<const Point> centres, double side);

}  // namespace lamina
