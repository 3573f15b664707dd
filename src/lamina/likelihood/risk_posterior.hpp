#pragma once

#include <functional>
#include <span>
#include <vector>

#include "lamina/likelihood/cell_rasters.hpp"
#include "lamina/likelihood/count_fit.hpp"
#include "lamina/likelihood/pieces.hpp"
#include "lamina/likelihood/risk_surface.hpp"

namespace lamina {

/// A converged fit's levels, precisions, effects and doubts. It changes the system's noise.
[[nodiscard]] RiskSurface risk_surface_of(const SurfacePlan::State& plan, NoisySystem& system,
                                          const CellTerms& terms, const CountFit& fit);

/// Laplace's approximation to the posterior of one column's risks. The errors of f are those
/// of a spline whose weights are the precisions. The first call that needs them factorises, and of ranks that
/// share the context, all must make that call. Where they divide the nodes, that goes for every call.
class RiskPosterior {
 public:
  /// `surface` must outlive it.
  RiskPosterior(const SurfaceFit& fit, const RiskSurface& surface);

  /// What RiskSurface::posterior may keep.
  [[nodiscard]] const SurfaceFit& errors() const { return errors_; }

  [[nodiscard]] std::vector<RiskEstimate> of_sites() const;
  /// The mean risk of each target, over the cases that are expected in its pieces.
  [[nodiscard]] std::vector<RiskEstimate> of_targets(std::span<const PieceNodes> pieces, Index targets) const;

  /// The predictor in each cell, and its variance.
  struct Moments {
    Raster means;
    Raster variances;
  };
  /// What f gives the chosen cells. Every rank must call it.
  [[nodiscard]] Moments of_surface(const Grid& grid, const CellMask& cells) const;
  /// What the covariates add to that, if there are any; NaN beyond the regions.
  [[nodiscard]] Moments of_effects(const CellRasters& cells) const;

 private:
  /// The variance that the effects give each of some weighted sums. `sum_of(k, values)` is sum k of values by
  /// node.
  [[nodiscard]] std::vector<double> doubts_of(
      Index count, const std::function<double(Index, std::span<const double>)>& sum_of) const;

  SurfaceFit fit_;
  const RiskSurface& surface_;
  SurfaceFit errors_;
};

}  // namespace lamina
