#pragma once

#include <span>
#include <vector>

#include "lamina/surface/detail/areal_nodes.hpp"
#include "lamina/surface/onto.hpp"
#include "lamina/surface/surface_plan.hpp"

namespace lamina {

/// The share that a piece has of each node of its source.
struct PieceNodes {
  Index site = 0;
  Index target = 0;
  std::vector<NodeWeight> shares;
  /// Its share of the source's area.
  double area = 0;
};

/// Shares of area that differ from 0 or 1 by less than this do so by the rounding of coordinates.
inline constexpr double sliver = 1e-6;

/// For the pieces of the first row at each site. Where pieces tile a source, their shares of each node sum
/// to 1. The densities are as in OntoOptions.
[[nodiscard]] std::vector<PieceNodes> nodes_of_pieces(const SurfacePlan::State& plan,
                                                      std::span<const Region> sources,
                                                      std::span<const Piece> pieces,
                                                      std::span<const GroundDensity> densities);

}  // namespace lamina
