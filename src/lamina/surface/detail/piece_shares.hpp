#pragma once

#include <span>
#include <vector>

#include "lamina/surface/detail/areal_nodes.hpp"
#include "lamina/surface/onto.hpp"
#include "lamina/surface/surface_plan.hpp"

// Not part of the public interface.
namespace lamina {

/// For each piece, the share that it has of each node of its source: by area, or as OntoOptions::densities
/// say. Only the pieces of the first row at each site have any, and only on the rank that holds it.
[[nodiscard]] std::vector<std::vector<NodeWeight>> piece_shares(const SurfacePlan::State& plan,
                                                                std::span<const Region> sources,
                                                                std::span<const Piece> pieces,
                                                                std::span<const GroundDensity> densities);

}  // namespace lamina
