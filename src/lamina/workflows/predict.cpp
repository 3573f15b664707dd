#include "lamina/workflows/predict.hpp"

#include <algorithm>

#include "lamina/quadrature/coverage.hpp"
#include "lamina/workflows/detail/predictor.hpp"
#include "lamina/workflows/disaggregate.hpp"

namespace lamina {
namespace {

/// Every cell for points, and for a map those that a region touches.
CellMask cells_to_predict(const Context& context, const Model& model, const Grid& grid) {
  CellMask cells = model.fits.front().cells_of(grid);
  // A fit leaves cells out only on its own grid.
  if (model.regions.empty() || std::ranges::find(cells, 0) != cells.end()) return cells;
  return touched_cells(region_means(context, model.regions, grid, {.least_cells = 0}));
}

void class_bands(const Context& context, const Model& model, const Grid& grid, const BandSink& use) {
  const Classes& classes = *model.classes;
  // The estimates and the probabilities of each class, and a few rasters in passing.
  context.require_memory(8 * static_cast<double>(grid.size()) * static_cast<double>(2 * classes.size() + 3),
                         "the rasters of the probabilities", "use a coarser grid");
  std::vector<std::vector<double>> estimates;
  for (const SurfaceFit& fit : model.fits) {
    const Raster raster = fit.evaluate(grid);
    estimates.emplace_back(raster.values.begin(), raster.values.end());
  }
  const std::vector<ResultColumn> columns = probability_columns(classes, classify(classes, estimates));
  std::vector<std::string> names(columns.size());
  std::ranges::transform(columns, names.begin(), &ResultColumn::name);
  for (const ResultColumn& column : columns)
    use("surface", names, {grid, {column.values.begin(), column.values.end()}});
}

}  // namespace

void PredictResult::for_each_band(const BandSink& use) const {
  if (!predictions.grid) return;
  const Grid& grid = *predictions.grid;
  for (Index k = 0; k < std::ssize(model.splits); ++k) {
    const CountRasters rasters = count_rasters(model, k, grid);
    use("surface", model.values, rasters.density);
    use("counts", model.values, rasters.counts);
  }
  if (!model.splits.empty()) return;
  const CellMask cells = cells_to_predict(context, model, grid);
  if (model.classes) class_bands(context, model, grid, use);
  for (const SurfaceFit& fit : model.fits) {
    if (!model.classes) use("surface", model.values, fit.evaluate(grid, cells));
    if (predictions.se) use("se", model.values, fit.standard_errors(grid, cells));
  }
}

PredictResult predict(const Context& context, Model model, Places places, const PredictOptions& options) {
  PredictResult result{.context = context, .model = std::move(model)};
  Job job(context, result.warnings);
  result.predictions = Predictor(job, result.model, std::move(places), options).predict(job, result.model);
  return result;
}

}  // namespace lamina
