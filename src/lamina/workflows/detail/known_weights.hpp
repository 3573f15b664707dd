#pragma once

#include <vector>

#include "lamina/geo/sampling/raster_excerpt.hpp"
#include "lamina/surface/onto.hpp"
#include "lamina/workflows/ancillary.hpp"
#include "lamina/workflows/detail/job.hpp"
#include "lamina/workflows/model.hpp"

namespace lamina {

/// Copies what a job reads of the density and of the empty classes, so that its model can do without the
/// files.
class WeightKeeper {
 public:
  /// Make it before `ground` is sampled.
  explicit WeightKeeper(Ancillary& ground);

  /// For Model::weights. Empty unless each part is small enough.
  [[nodiscard]] Ancillary kept(const Context& context) const;

 private:
  Ancillary settings_;
  std::optional<RasterExcerpt> density_;
  std::optional<RasterExcerpt> classes_;
};

/// How the density and the empty classes of `ground`, or else the model's own, divide the cells that targets
/// cut. If the model was weighted and neither has them, such cells go by area, with a warning. The arguments
/// must outlive the result.
[[nodiscard]] std::vector<GroundDensity> known_weights(Job& job, const Model& model, const Ancillary& ground);

}  // namespace lamina
