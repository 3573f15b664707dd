#include <fmt/format.h>

#include "drivers/cli/count_options.hpp"
#include "drivers/runtime/run.hpp"
#include "lamina/io/model_file.hpp"
#include "lamina/io/raster/raster_file.hpp"

namespace lamina::cli {
namespace {

OptionGroup stored_model_options() {
  return {
      "Model",
      {{"model", "MODEL", "the model.h5 that another command wrote", Takes::one, true},
       {"--coords", "X[,Y...]", "the columns of --at, for a map or where their names differ", Takes::list},
       {"--lonlat", "", "those columns are degrees, to go into the map's system", Takes::nothing},
       {"--source-crs", "CRS", "or their system; without --at, that of --onto"},
       {"--se", "", "add standard errors", Takes::nothing}}};
}

OptionGroup stored_weight_options() {
  return {"For --onto, the rasters that weighted the model, if it could not hold them",
          {{"--density", "RASTER", "the raster of people that it was made with"},
           {"--density-counts", "", "that raster holds the people in each of its cells", Takes::nothing},
           {"--classes", "RASTER", "its land cover"},
           {"--empty", "CODE[,CODE...]", "the codes where nobody lives", Takes::list}}};
}

void run_predict(const Arguments& arguments) {
  const PredictOptions options{.coordinates = arguments.columns("--coords"),
                               .lonlat = arguments.has("--lonlat"),
                               .grid = grid_asked(arguments),
                               .onto_id = onto_id_asked(arguments),
                               .se = arguments.has("--se"),
                               .source_crs = arguments.text("--source-crs")};
  options.grid.validate();
  require_table(arguments, "--at");
  const bool at = arguments.has("--at");
  const bool onto = arguments.has("--onto");
  if (!at && !onto && !options.grid.given())
    throw InputError("there is nowhere to predict; give --at, --grid, --cell or --onto");
  arguments.require_with("--coords", "--at", "name the table that has those columns");
  arguments.require_with("--lonlat", "--at", "name the table that has the degrees");
  arguments.require_with("--density-counts", "--density", "name the raster of people");
  arguments.require_with("--empty", "--classes", "name the raster that has those codes");
  arguments.require_with("--classes", "--empty", "name the codes where nobody lives");
  const std::filesystem::path path = arguments.text("model");
  std::error_code unknown;
  if (std::filesystem::equivalent(std::filesystem::absolute(path).parent_path(), arguments.text("--output"),
                                  unknown)) {
    throw InputError(
        fmt::format("{} holds the model's own results, which predictions would replace; give another -o",
                    arguments.text("--output")));
  }

  Run run(arguments,
          report::prediction_files(io::model_command(path), at, options.grid.given(), onto, options.se),
          paths_of(arguments, {"--at", "--onto", "model", "--density", "--classes"}));
  Model model = [&] {
    const Stage stage(run.context(), "read");
    return io::read_model(run.context(), path);
  }();
  Places places = read_places(run.context(), arguments, &model);
  std::optional<RasterSource> density;
  if (arguments.has("--density")) density = io::open_raster(arguments.text("--density"));
  places.ground = read_ancillary(run.context(), arguments, std::move(density));
  run.save(predict(run.context(), std::move(model), std::move(places), options));
}

}  // namespace

Command predict_command() {
  return {.name = "predict",
          .purpose = "Evaluate a stored model at places, on a grid or on polygons.",
          .example = "lamina predict out/model.h5 --at towns.csv --se -o towns",
          .groups = {stored_model_options(), prediction_options(), table_options(), stored_weight_options(),
                     run_options()},
          .run = run_predict};
}

}  // namespace lamina::cli
