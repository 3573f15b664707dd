#pragma once

#include <vector>

#include "lamina/likelihood/node_covariates.hpp"
#include "lamina/quadrature/functionals.hpp"
#include "lamina/workflows/ancillary.hpp"
#include "lamina/workflows/detail/job.hpp"
#include "lamina/workflows/map_input.hpp"

namespace lamina {

/// Projects and repairs the polygons, cuts them out of `input.regions`, and updates `input.areas`. Returns
/// the positions of the regions that would be left with nothing, which keep their shapes. Throws InputError.
std::vector<Index> exclude_ground(Job& job, RegionLayer excluded, MapInput& input);

struct Ground {
  /// Each region's habitable area in MapInput::area_unit, or with a density its people. It may be 0.
  std::vector<double> sizes;
  NodeCovariates covariates;
};

/// Samples the rasters for `means`, the region_means() of `input`. Each weight is multiplied by the density
/// on its ground and by the share that is of no empty class, and a region's weights sum to 1 again. A region
/// of size 0 keeps its weights. Throws InputError, also if every size is 0. `context` is that of the means.
Ground sample_ground(Job& job, const Context& context, const Ancillary& ancillary, const MapInput& input,
                     Functionals& means);

}  // namespace lamina
