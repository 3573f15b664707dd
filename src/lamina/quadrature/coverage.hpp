#pragma once

#include <functional>
#include <span>

#include "lamina/core/context.hpp"
#include "lamina/quadrature/functionals.hpp"
#include "lamina/quadrature/grid.hpp"
#include "lamina/quadrature/region.hpp"

namespace lamina {

struct CoverageOptions {
  /// A region with less area than this many cells halves its cells until it has that much; 0 never halves.
  /// Halving stops short after 24 times, at 100,000 boundary cells, or at the precision of the coordinates.
  int least_cells = 16;
  /// For ranks that divide the nodes: whether this one gives a region its nodes. By default all get them.
  std::function<bool(Index)> holds;
};

/// The mean over each region. Its nodes are the centres of the cells that it touches, row by row from the
/// top, weighted by the exact covered fraction and scaled to sum to 1. Whole cells have exactly equal
/// weights. A region whose width is lost in rounding weights its cells by the length of its outline instead.
///
/// Time and memory follow the vertices and the cells touched. Throws InputError, with the region's position
/// from 1, if one has no area, reaches outside the grid, or plainly crosses itself; and LimitError if a fit
/// on these nodes would pass a limit or the memory.
[[nodiscard]] Functionals region_means(const Context& context, std::span<const Region> regions,
                                       const Grid& grid, const CoverageOptions& options = {});

/// The same, in a default context.
[[nodiscard]] Functionals region_means(std::span<const Region> regions, const Grid& grid,
                                       const CoverageOptions& options = {});

/// How ranks would divide the nodes of region_means().
struct RegionShares {
  /// The rank of each region; empty if some rank would have none.
  std::vector<int> owners;
  /// Whether one rank has the memory for a dense fit on all of them.
  bool fit_one_rank = true;
};
/// Collective among the context's ranks, of which there must be several. A `bounded` fit needs more room.
/// Throws as region_means() does.
[[nodiscard]] RegionShares share_regions(const Context& context, std::span<const Region> regions,
                                         const Grid& grid, bool bounded = false);

/// The cells of the functionals' grid that hold a node. Throws InputError if they have no grid.
[[nodiscard]] CellMask touched_cells(const Functionals& functionals);

}  // namespace lamina
