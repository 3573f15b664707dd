#include <fmt/core.h>

#include "drivers/cli/shared_options.hpp"
#include "drivers/runtime/run.hpp"
#include "lamina/io/model_file.hpp"

namespace lamina::cli {
namespace {

OptionGroup stored_model_options() {
  return {
      "Model",
      {{"model", "MODEL", "the model.h5 that another command wrote", Takes::one, true},
       {"--coords", "X[,Y...]", "the columns of --at, for a map or where their names differ", Takes::list},
       {"--lonlat", "", "those columns are degrees, to go into the map's system", Takes::nothing},
       {"--se", "", "add standard errors", Takes::nothing}}};
}

void run_predict(const Arguments& arguments) {
  const PredictOptions options{.coordinates = arguments.columns("--coords"),
                               .lonlat = arguments.has("--lonlat"),
                               .grid = grid_asked(arguments),
                               .onto_id = onto_id_asked(arguments),
                               .se = arguments.has("--se")};
  options.grid.validate();
  const bool at = arguments.has("--at");
  const bool onto = arguments.has("--onto");
  if (!at && !onto && !options.grid.given())
    throw InputError("there is nowhere to predict; give --at, --grid, --cell or --onto");
  arguments.require_with("--coords", "--at", "name the table that has those columns");
  arguments.require_with("--lonlat", "--at", "name the table that has the degrees");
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
          paths_of(arguments, {"--at", "--onto", "model"}));
  Model model = [&] {
    const Stage stage(run.context(), "read");
    return io::read_model(run.context(), path);
  }();
  run.save(predict(run.context(), std::move(model), read_places(run.context(), arguments), options));
}

}  // namespace

Command predict_command() {
  return {.name = "predict",
          .purpose = "Evaluate a stored model at places, on a grid or on polygons.",
          .example = "lamina predict out/model.h5 --at towns.csv --se -o towns",
          .groups = {stored_model_options(), prediction_options(), run_options()},
          .run = run_predict};
}

}  // namespace lamina::cli
