#pragma once

#include <span>

#include "lamina/quadrature/region.hpp"
#include "lamina/quadrature/window.hpp"
#include "lamina/surface/surface_plan.hpp"

namespace lamina {

/// Adds up amounts at the nodes of a plan's regions in the cells of any grid. On the plan's own grid that is
/// exact. On another, each region's new cells take the mean density of the old ones under them, and the
/// region keeps its total. Ranks that divide the nodes take only the first, together, and each gets a window
/// of it.
class CellRasters {
 public:
  /// `sources` are the regions of the plan's rows, and `outlines` the same before any ground was excluded.
  /// The plan must outlive it.
  CellRasters(const SurfacePlan::State& plan, std::span<const Region> sources,
              std::span<const Region> outlines, const Grid& grid);

  /// The area that the outlines cover in each cell, in working units; NaN where they do not reach.
  [[nodiscard]] const Raster& cover() const { return cover_; }
  /// NaN where the cover is.
  [[nodiscard]] Raster sums(std::span<const double> amounts) const;

 private:
  void regrid(Index site, std::span<const double> amounts, std::span<double> moved) const;

  const SurfacePlan::State& plan_;
  Window window_;
  Raster cover_;
  /// For another grid: the sites' plain means on the plan's, and on that one.
  std::optional<Functionals> old_;
  std::optional<Functionals> new_;
};

}  // namespace lamina
