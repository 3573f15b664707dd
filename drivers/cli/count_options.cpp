#include "drivers/cli/count_options.hpp"

#include <fmt/format.h>

#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/io/raster/raster_file.hpp"

namespace lamina::cli {

OptionGroup ancillary_options(std::string density_help) {
  return {"Covariates",
          {{"--density", "RASTER", std::move(density_help)},
           {"--density-counts", "", "that raster holds the people in each of its cells", Takes::nothing},
           {"--covariate", "RASTER", "each band gets an effect that is learned; may be repeated",
            Takes::repeated},
           {"--log-covariate", "RASTER", "the same for the logarithm of each band", Takes::repeated},
           {"--classes", "RASTER", "land cover: an effect for each code"},
           {"--empty", "CODE[,CODE...]", "the codes where nobody lives", Takes::list},
           {"--exclude", "POLYGONS", "lakes and the like, where nobody lives"}}};
}

OptionGroup likelihood_options() {
  return {"Smoothing",
          {{"--lambda", "CHOICE", "auto (default) or gml, which are the marginal likelihood; or a number"},
           {"--order", "M", "the derivatives that are penalised: 1 (default) or 2"},
           {"--solver", "NAME", "auto (default), dense or iterative"}}};
}

CountOptions counts_asked(const Arguments& arguments) {
  arguments.require_with("--density-counts", "--density", "name the raster of people");
  arguments.require_with("--empty", "--classes", "name the raster that has those codes");
  const std::string lambda = arguments.text("--lambda", "auto");
  return {.key = key_asked(arguments),
          .id = arguments.text("--id"),
          .grid = grid_asked(arguments),
          .crs = arguments.text("--crs"),
          .lambda = lambda == "auto" || lambda == "gml"
                        ? std::nullopt
                        : arguments.number("--lambda", "auto, gml, or a number above 0"),
          .order = static_cast<int>(arguments.integer("--order", 1, 2).value_or(1)),
          .solver = solver_asked(arguments),
          .onto_id = onto_id_asked(arguments)};
}

std::vector<std::filesystem::path> count_paths(const Arguments& arguments) {
  return paths_of(arguments,
                  {"regions", "--table", "--density", "--covariate", "--log-covariate", "--classes",
                   "--exclude", "--onto"},
                  true);
}

Ancillary read_ancillary(const Context& context, const Arguments& arguments,
                         std::optional<RasterSource> density) {
  Ancillary ancillary{.density = std::move(density), .density_counts = arguments.has("--density-counts")};
  for (const std::string& path : arguments.all("--covariate"))
    ancillary.covariates.push_back(io::open_raster(path));
  for (const std::string& path : arguments.all("--log-covariate"))
    ancillary.log_covariates.push_back(io::open_raster(path));
  if (arguments.has("--classes")) ancillary.classes = io::open_raster(arguments.text("--classes"));
  for (const std::string& text : arguments.all("--empty")) {
    const double code = parse_number(text).value_or(0.5);
    if (code != std::trunc(code) || std::abs(code) > 1e15)
      throw InputError(fmt::format("--empty cannot be '{}'; give whole numbers", text));
    ancillary.empty.push_back(static_cast<Index>(code));
  }
  if (arguments.has("--exclude")) ancillary.exclude = read_other_polygons(context, arguments, "--exclude");
  return ancillary;
}

CountData read_count_data(const Context& context, const Arguments& arguments) {
  MapData map = read_map_data(context, arguments);
  return {std::move(map.regions), std::move(map.table),
          read_ancillary(context, arguments, std::move(map.density)), std::move(map.onto)};
}

}  // namespace lamina::cli
