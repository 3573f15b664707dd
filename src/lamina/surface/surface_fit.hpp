#pragma once

#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "lamina/core/context.hpp"
#include "lamina/quadrature/functionals.hpp"
#include "lamina/quadrature/grid.hpp"
#include "lamina/smoothing/options.hpp"

namespace lamina {

/// A column for each covariate, with a value for each functional.
using Covariates = std::vector<std::vector<double>>;

/// A fitted thin plate spline f. Copies are cheap. Evaluation takes time in proportion to the plan's nodes
/// plus the places asked for. With bounds, f is clamped to them, and standard errors and leverages are
/// those of the free fit at the same lambda.
class SurfaceFit {
 public:
  [[nodiscard]] const SmoothingSummary& summary() const;
  /// L_i f for each functional that the plan was given.
  [[nodiscard]] const std::vector<double>& fitted() const;
  /// For each of those, the derivative of its fitted value by its own datum. They sum to edf. Costs O(n^3),
  /// unless the plan iterates: then they are sampled, with at most twice the sampling_error().
  [[nodiscard]] std::vector<double> leverages() const;
  /// The change in the fit for a unit of each covariate.
  [[nodiscard]] std::vector<double> covariate_effects() const;
  /// Where rasters hold the covariates.
  [[nodiscard]] std::vector<double> covariate_means() const;
  /// n: the functionals that were left after merging.
  [[nodiscard]] Index size() const;
  /// For each coordinate, the least and the greatest among the data's nodes.
  [[nodiscard]] std::vector<std::pair<double, double>> data_ranges() const;
  [[nodiscard]] int dimension() const;
  [[nodiscard]] int order() const;

  /// That of the plan, which tells how ranks divide it.
  [[nodiscard]] const Context& context() const;
  /// Where ranks divide the nodes, each asks for rasters on this part of a grid, and gets the cells of its
  /// own regions. Elsewhere it is the grid itself.
  [[nodiscard]] Grid share_of(const Grid& grid) const;

  /// f at the centre of each cell. On the grid that the regions were laid on, cells that no region touches
  /// are NaN. Covariates are held at their means.
  [[nodiscard]] Raster evaluate(const Grid& grid) const;
  /// f at the centres of the chosen cells, and NaN elsewhere.
  [[nodiscard]] Raster evaluate(const Grid& grid, const CellMask& cells) const;
  /// Each of the functionals applied to f, plus the effect of its covariates if the fit has any.
  [[nodiscard]] std::vector<double> evaluate(const Functionals& functionals,
                                             const Covariates& covariates = {}) const;

  /// The posterior standard deviations of what evaluate() gives, without the noise of a new observation. Each
  /// functional costs O(n^2). Rasters, and many points in the plane, cost O(n^3) once and then little for
  /// each place, and are within 1e-4 of the exact values. A fit that was read from a file factorises first.
  ///
  /// If the plan iterates they come from seeded simulation, in time about in proportion to n plus the places.
  /// The first call makes the draws, and the fit keeps them: up to 4 kB for each datum.
  [[nodiscard]] Raster standard_errors(const Grid& grid) const;
  [[nodiscard]] Raster standard_errors(const Grid& grid, const CellMask& cells) const;
  [[nodiscard]] std::vector<double> standard_errors(const Functionals& functionals,
                                                    const Covariates& covariates = {}) const;
  /// Those of sums: sum i is of the parts from starts[i] to before starts[i + 1]. At order 1 the level of a
  /// node is its size, so a mean over cells of several levels needs a part for each level. Where
  /// ranks divide the nodes, each gives its own parts of every sum. A sum with no parts has no error.
  [[nodiscard]] std::vector<double> standard_errors_of_sums(const Functionals& parts,
                                                            std::span<const Index> starts) const;
  /// The standard deviation that simulation leaves in each of those, as a share of it, at most; or 0.
  [[nodiscard]] double sampling_error() const;
  /// The cells that evaluate(grid) gives a value.
  [[nodiscard]] CellMask cells_of(const Grid& grid) const;

  /// For a fit to region means: the amount in each cell of their grid, where region i holds
  /// sizes[i] * fitted()[i]. With areas for sizes, f is a density. `surface` is evaluate() on that grid.
  /// `means` may stand in for fitted(): at lambda = 0 the data themselves keep their total through rounding.
  [[nodiscard]] Raster amounts(const Raster& surface, std::span<const double> sizes,
                               std::span<const double> means = {}) const;

  struct State;
  explicit SurfaceFit(std::shared_ptr<const State> state);
  [[nodiscard]] const std::shared_ptr<const State>& state() const { return state_; }

 private:
  /// What standard errors by simulation keep between calls.
  struct Simulation;
  [[nodiscard]] static std::shared_ptr<Simulation> no_simulation();

  std::shared_ptr<const State> state_;
  std::shared_ptr<Simulation> simulation_ = no_simulation();
};

}  // namespace lamina
