#include "drivers/predictions.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "drivers/classify_predictions.hpp"
#include "drivers/grid_options.hpp"
#include "drivers/onto.hpp"
#include "drivers/places.hpp"
#include "drivers/rasters.hpp"
#include "lamina/core/error.hpp"
#include "lamina/quadrature/coverage.hpp"

namespace lamina::cli {
namespace {

void require_plane(const Arguments& arguments, const io::Model& model) {
  if (model.command == "map" || model.coordinates.size() == 2) return;
  for (const char* option : {"--grid", "--cell", "--onto"}) {
    if (!arguments.has(option)) continue;
    throw InputError(fmt::format("{} needs two coordinates, and the fit has {}; list the places with --at",
                                 option, model.coordinates.size()));
  }
}

/// Every cell for points, and for a map those that a region touches.
CellMask cells_to_predict(const Context& context, const io::Model& model, const Grid& grid) {
  CellMask cells = model.fits.front().cells_of(grid);
  // A fit leaves cells out only on its own grid.
  if (model.regions.empty() || std::ranges::find(cells, 0) != cells.end()) return cells;
  return touched_cells(region_means(context, model.regions, grid, {.least_cells = 0}));
}

void write_fit_rasters(Run& run, const io::Model& model, const Grid& grid, bool with_errors) {
  const CellMask cells = cells_to_predict(run.context(), model, grid);
  RasterFiles rasters(run, grid, model.system, model.values);
  for (const SurfaceFit& fit : model.fits) {
    rasters.add_band("surface.tif", fit.evaluate(grid, cells));
    if (with_errors) rasters.add_band("se.tif", fit.standard_errors(grid, cells));
  }
  rasters.close();
}

void write_predicted_rasters(Run& run, const io::Model& model, const Grid& grid, bool with_errors) {
  if (model.classes) {
    write_class_rasters(run, grid, model, *model.classes, with_errors);
  } else {
    write_fit_rasters(run, model, grid, with_errors);
  }
  if (model.covariates.empty()) return;
  run.warn(
      fmt::format("the rasters hold each covariate at its mean in the data ({}); use --at for other values",
                  list_names(model.covariates)));
}

std::vector<ResultColumn> predict_at(const Places& places, const io::Model& model, bool with_errors) {
  std::vector<ResultColumn> results;
  for (std::size_t k = 0; k < model.fits.size(); ++k) {
    const SurfaceFit& fit = model.fits[k];
    const std::string suffix = model.fits.size() > 1 ? "_" + model.values[k] : "";
    results.push_back({"fit" + suffix, fit.evaluate(places.points(), places.covariates())});
    if (with_errors)
      results.push_back({"se" + suffix, fit.standard_errors(places.points(), places.covariates())});
  }
  return results;
}

}  // namespace

OptionGroup prediction_options() {
  OptionGroup group{"Predictions",
                    {{"--at", "TABLE", "predict at the rows of this table, to predictions.csv"},
                     {"--grid", "N", "write surface.tif, with N cells along the longer side"},
                     {"--cell", "SIZE", "write surface.tif, with cells of this side in working units"}}};
  for (const Option& option : onto_options().options) group.options.push_back(option);
  return group;
}

struct Predictions::State {
  Arguments arguments;
  GridRequest grid_request;
  bool with_errors = false;
  bool with_rasters = false;
  std::optional<Places> places;
  std::optional<Grid> grid;
  std::optional<Onto> onto;
};

Predictions::Predictions(const Arguments& arguments)
    : state_(std::make_unique<State>(
          State{.arguments = arguments,
                .grid_request = GridRequest(arguments),
                .with_errors = arguments.has("--se"),
                .with_rasters = arguments.has("--grid") || arguments.has("--cell")})) {}

Predictions::~Predictions() = default;

std::vector<std::string> Predictions::files() const {
  std::vector<std::string> files;
  if (state_->arguments.has("--at")) files.emplace_back(Places::file);
  if (state_->with_rasters) files.emplace_back("surface.tif");
  if (state_->with_rasters && state_->with_errors) files.emplace_back("se.tif");
  if (state_->arguments.has("--onto")) files.emplace_back(Onto::file);
  return files;
}

std::vector<std::filesystem::path> Predictions::inputs() const {
  std::vector<std::filesystem::path> inputs;
  for (const char* option : {"--at", "--onto"}) {
    if (state_->arguments.has(option)) inputs.emplace_back(state_->arguments.text(option));
  }
  return inputs;
}

void Predictions::read(Run& run, const io::Model& model) {
  State& state = *state_;
  require_plane(state.arguments, model);
  if (state.arguments.has("--at")) state.places.emplace(run, state.arguments, model);
  if (state.with_rasters) {
    state.grid = state.grid_request.over(model.regions.empty() ? model.bounds : bounding_box(model.regions));
  }
  if (!model.id_column.empty()) state.arguments.values["--id"] = {model.id_column};
  state.onto.emplace(run, state.arguments, model.system);
}

std::string Predictions::write(Run& run, const io::Model& model, Summary& summary) const {
  const State& state = *state_;
  std::string lines = model.classes ? summarise_classes(model, *model.classes, summary) : "";
  if (state.places && run.writes()) {
    state.places->warn_if_far(run, model.fits.front());
    const Index count = state.places->points().size();
    summary.fields.emplace_back("places", count);
    lines += fmt::format("Predicted at {}.\n", count_of(count, "place"));
    if (!model.classes) {
      state.places->write(run, predict_at(*state.places, model, state.with_errors));
    } else if (const auto errors =
                   write_classes_at(run, *state.places, model, *model.classes, state.with_errors)) {
      errors->add_to(summary, "test");
      lines += fmt::format("Wrong in {}: {}.\n", state.places->source(), errors->describe());
    }
  }
  if (state.grid) {
    const Grid& grid = *state.grid;
    write_predicted_rasters(run, model, grid, state.with_errors);
    summary.fields.insert(
        summary.fields.end(),
        {{"cell", std::optional(grid.cell)}, {"columns", grid.columns}, {"rows", grid.rows}});
    lines += fmt::format("Predicted on {}.\n", describe_grid(grid, model.system));
  }
  if (run.part() && state.onto && state.arguments.has("--onto")) {
    state.onto->write(run, model, state.with_errors);
    if (model.classes && model.classes->priors != model.classes->shares) {
      run.warn("onto.csv holds averages of the fits, which are not corrected for the prior");
    }
    lines += fmt::format("Predicted on the polygons of {}.\n", state.arguments.text("--onto"));
  }
  return lines;
}

}  // namespace lamina::cli
