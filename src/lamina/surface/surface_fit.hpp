#pragma once

#include <memory>
#include <span>
#include <vector>

#include "lamina/quadrature/functionals.hpp"
#include "lamina/quadrature/grid.hpp"
#include "lamina/smoothing/options.hpp"

namespace lamina {

/// A fitted thin plate spline f. Copies are cheap. Evaluation takes time in proportion to the plan's nodes
/// plus the places asked for.
class SurfaceFit {
 public:
  [[nodiscard]] const SmoothingSummary& summary() const;
  /// L_i f for each functional that the plan was given.
  [[nodiscard]] const std::vector<double>& fitted() const;

  /// f at the centre of each cell. On the grid that the regions were laid on, cells that no region touches
  /// are NaN.
  [[nodiscard]] Raster evaluate(const Grid& grid) const;
  /// f at the centres of the chosen cells, and NaN elsewhere.
  [[nodiscard]] Raster evaluate(const Grid& grid, const CellMask& cells) const;
  /// Each of the functionals applied to f.
  [[nodiscard]] std::vector<double> evaluate(const Functionals& functionals) const;

  /// For a fit to region means: the amount in each cell of their grid, where region i holds
  /// sizes[i] * fitted()[i]. With areas for sizes, f is a density. `surface` is evaluate() on that grid.
  /// `means` may stand in for fitted(): at lambda = 0 the data themselves keep their total through rounding.
  [[nodiscard]] Raster amounts(const Raster& surface, std::span<const double> sizes,
                               std::span<const double> means = {}) const;

  struct State;
  explicit SurfaceFit(std::shared_ptr<const State> state);

 private:
  std::shared_ptr<const State> state_;
};

}  // namespace lamina
