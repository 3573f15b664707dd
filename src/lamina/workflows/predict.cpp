#include "lamina/workflows/predict.hpp"

#include <algorithm>

#include "lamina/workflows/detail/predictor.hpp"
#include "lamina/workflows/disaggregate.hpp"
#include "lamina/workflows/risk.hpp"

namespace lamina {
namespace {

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
  for (Index k = 0; k < std::ssize(model.risks); ++k)
    risk_rasters(model, k, grid).for_each(predictions.se, [&](const char* name, const Raster& band) {
      use(name, model.values, band);
    });
  if (is_on_log_scale(model.command)) return;
  const Grid own = model.fits.front().share_of(grid);
  const CellMask cells = cells_to_predict(context, model, own);
  if (model.classes) class_bands(context, model, own, use);
  for (const SurfaceFit& fit : model.fits) {
    if (!model.classes) use("surface", model.values, fit.evaluate(own, cells));
    if (predictions.se) use("se", model.values, fit.standard_errors(own, cells));
  }
}

PredictResult predict(const Context& context, Model model, Places places, const PredictOptions& options) {
  PredictResult result{.context = context, .model = std::move(model)};
  Job job(context, result.warnings);
  result.predictions = Predictor(job, result.model, std::move(places), options).predict(job, result.model);
  return result;
}

}  // namespace lamina
