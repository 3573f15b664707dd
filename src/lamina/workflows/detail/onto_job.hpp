#pragma once

#include "lamina/workflows/detail/job.hpp"
#include "lamina/workflows/model.hpp"
#include "lamina/workflows/onto.hpp"

namespace lamina {

/// Projects and repairs the polygons. They are named by the column `id`, or else by the model's own column of
/// names if they have it. `model` needs no fits yet, so that a bad layer costs no fit.
[[nodiscard]] Targets place_targets(Job& job, RegionLayer polygons, const std::string& id,
                                    const Model& model);

/// A map's model needs `kind`, `regions` and `sizes`, and `people` if it is `by_people`. Points must lie in
/// the plane.
[[nodiscard]] OntoResults carry_onto(Job& job, const Model& model, Targets targets, bool with_errors);

}  // namespace lamina
