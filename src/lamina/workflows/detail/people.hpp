#pragma once

#include "lamina/core/context.hpp"
#include "lamina/geo/raster_source.hpp"
#include "lamina/quadrature/functionals.hpp"
#include "lamina/workflows/map_input.hpp"

namespace lamina {

struct DensityRequest {
  /// In any coordinate system.
  RasterSource raster;
  /// Whether a cell holds its number of people, rather than people per MapInput::area_unit.
  bool counts = false;
  /// With ValueKind::total, a warning gives the amount in the regions that are dropped.
  ValueKind kind = ValueKind::mean;
};

/// Turns `means`, the region_means() of `input`, into means over people, and fills `input.people`. Regions
/// where nobody lives leave both, for `input.dropped`. Returns the warnings.
///
/// Throws InputError if the raster cannot be read, misses the regions, is negative under them, or puts
/// nobody in any.
[[nodiscard]] Warnings weigh_by_people(const Context& context, const DensityRequest& request, MapInput& input,
                                       Functionals& means);

}  // namespace lamina
