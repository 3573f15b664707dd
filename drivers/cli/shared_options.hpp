#pragma once

#include "drivers/cli/table_options.hpp"
#include "lamina/workflows/fit.hpp"
#include "lamina/workflows/map.hpp"

#include <filesystem>

// The options that several commands share: their help, and what they ask of a workflow.
namespace lamina::cli {

/// `order_help` gives the orders that the command takes.
[[nodiscard]] OptionGroup smoothing_options(std::string order_help);
/// `min_help` says what --min is by default.
[[nodiscard]] OptionGroup bound_options(std::string min_help);
[[nodiscard]] OptionGroup bound_and_slope_options(std::string min_help = "the least that the surface may be");
[[nodiscard]] OptionGroup grid_options();
[[nodiscard]] OptionGroup onto_options();
/// --at, --grid, --cell and --onto.
[[nodiscard]] OptionGroup prediction_options();
/// The polygons and their joined table. `response` names the columns to fit, and `more` follow the rest.
[[nodiscard]] OptionGroup region_options(Option response, const std::vector<Option>& more);
/// The table, --coords and the rest.
[[nodiscard]] OptionGroup point_options(Option response);

// These read no file.
[[nodiscard]] LambdaChoice lambda_asked(const Arguments& arguments);
[[nodiscard]] BoundChoice bounds_asked(const Arguments& arguments);
[[nodiscard]] GridChoice grid_asked(const Arguments& arguments);
[[nodiscard]] Solver solver_asked(const Arguments& arguments);
[[nodiscard]] SplineOptions spline_asked(const Arguments& arguments, int lowest_order, int highest_order);
[[nodiscard]] FitOptions points_asked(const Arguments& arguments);
[[nodiscard]] std::string key_asked(const Arguments& arguments);
[[nodiscard]] std::string onto_id_asked(const Arguments& arguments);

/// The files that the options name, in that order; an empty path for one that is not given, unless
/// `only_given`.
[[nodiscard]] std::vector<std::filesystem::path> paths_of(const Arguments& arguments,
                                                          std::initializer_list<const char*> options,
                                                          bool only_given = false);
/// Those of `fit` and `classify`. A checkpoint's identity rests on their order.
[[nodiscard]] std::vector<std::filesystem::path> point_paths(const Arguments& arguments);

/// Reads the file that `option` names, to which --source-crs applies only where its own system is in doubt.
[[nodiscard]] RegionLayer read_other_polygons(const Context& context, const Arguments& arguments,
                                              const char* option, const std::string& layer = "");
/// Reads the regions, --table, --density and --onto.
[[nodiscard]] MapData read_map_data(const Context& context, const Arguments& arguments);
/// Reads --at and --onto. `model` is the stored one, if there is no table of data; --sheet and --where then
/// apply to --at.
[[nodiscard]] Places read_places(const Context& context, const Arguments& arguments,
                                 const Model* model = nullptr);

}  // namespace lamina::cli
