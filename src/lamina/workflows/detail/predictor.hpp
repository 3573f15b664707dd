#pragma once

#include "lamina/workflows/detail/job.hpp"
#include "lamina/workflows/predict.hpp"

namespace lamina {

/// Places in a model's working coordinates. It is made before the fit, so that a mistake in them costs none.
class Predictor {
 public:
  /// `model` needs no fits yet.
  Predictor(Job& job, const Model& model, Places places, const PredictOptions& options);

  /// For the same model, now with its fits.
  [[nodiscard]] Predictions predict(Job& job, const Model& model) &&;

 private:
  void place_rows(Job& job, const Model& model, const PredictOptions& options);
  void warn_if_far(Job& job, const SurfaceFit& fit) const;
  void add_values(const Model& model);
  void add_classes(Job& job, const Model& model);

  Predictions result_;
  /// Of the table's complete rows.
  Functionals points_;
  Covariates covariates_;
  std::optional<Targets> targets_;
};

/// Every cell for points, and for a map those that a region touches.
[[nodiscard]] CellMask cells_to_predict(const Context& context, const Model& model, const Grid& grid);
/// NaN beyond the raster.
[[nodiscard]] std::vector<double> values_in_cells(const Raster& raster, const Functionals& points);

/// The positive class's probability, and with more than two classes that of each.
[[nodiscard]] std::vector<ResultColumn> probability_columns(const Classes& classes,
                                                            Classification classification);

}  // namespace lamina
