#pragma once

// Internal.

#include "lamina/geo/layer.hpp"
#include "lamina/io/vector/region_source.hpp"

namespace lamina::io {

/// The placemarks of the wanted folder, or of every folder that has polygons. Of GDAL's two drivers, one
/// follows links and the other drops the data, so this reads the XML itself. Throws InputError.
[[nodiscard]] RegionLayer read_kml(const RegionSource& source, Warnings& warnings);

}  // namespace lamina::io
