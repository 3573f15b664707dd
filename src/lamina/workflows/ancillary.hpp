#pragma once

#include <optional>
#include <vector>

#include "lamina/geo/layer.hpp"
#include "lamina/geo/raster_source.hpp"

namespace lamina {

/// What is known of the ground within the regions. Each may be in any coordinate system and resolution.
struct Ancillary {
  /// A known weight, such as an older census grid. Zero and no data mean nobody.
  std::optional<RasterSource> density;
  /// Whether a pixel of `density` holds its number of people, rather than people per unit of area.
  bool density_counts = false;
  /// Each band is a term whose effect is learned.
  std::vector<RasterSource> covariates;
  /// The same for the logarithm of each band.
  std::vector<RasterSource> log_covariates;
  /// Whole numbers that stand for kinds of ground, such as land cover.
  std::optional<RasterSource> classes;
  /// The codes of `classes` where nobody lives.
  std::vector<Index> empty;
  /// Lakes and the like, which get nothing.
  std::optional<RegionLayer> exclude;
};

}  // namespace lamina
