#pragma once

#include "lamina/workflows/detail/job.hpp"
#include "lamina/workflows/map_input.hpp"
#include "lamina/workflows/model.hpp"
#include "lamina/workflows/onto.hpp"

namespace lamina {

/// The column that names regions: `id`, or else their side of the key.
[[nodiscard]] std::string naming_column(const std::string& id, const std::string& key);

/// A column of `input` as Model::onto_weights. A missing weight is 0, with a warning, and a negative one is
/// refused.
[[nodiscard]] std::vector<double> onto_weights_of(Job& job, const MapInput& input, const ValueColumn& column);

/// Projects and repairs the polygons. They are named by the column `id`, or else by the model's own column of
/// names if they have it. `model` needs no fits yet, so that a bad layer costs no fit.
[[nodiscard]] Targets place_targets(Job& job, RegionLayer polygons, const std::string& id,
                                    const Model& model);

/// A map's model needs `kind`, `regions` and `sizes`, and `people` if it is `by_people`. Points must lie in
/// the plane.
[[nodiscard]] OntoResults carry_onto(Job& job, const Model& model, Targets targets, bool with_errors);

}  // namespace lamina
