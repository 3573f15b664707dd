#include "drivers/cli/shared_options.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/core/limits.hpp"
#include "lamina/core/table/extra_rows.hpp"
#include "lamina/io/model_file.hpp"
#include "lamina/io/raster/raster_file.hpp"
#include "lamina/io/table/table_file.hpp"
#include "lamina/io/vector/map_files.hpp"
#include "lamina/io/vector/region_file.hpp"

namespace lamina::cli {
namespace {

std::optional<RegionLayer> read_onto(const Context& context, const Arguments& arguments) {
  if (!arguments.has("--onto")) return std::nullopt;
  return read_other_polygons(context, arguments, "--onto", arguments.text("--onto-layer"));
}

std::optional<Table> read_at(const Context& context, const Arguments& arguments, const Model* model) {
  if (!arguments.has("--at")) return std::nullopt;
  TableOptions options = table_asked(arguments);
  if (model == nullptr) {
    options = {
        .encoding = options.encoding, .missing = options.missing, .columns = arguments.all("--coords")};
  } else if (options.columns.empty()) {
    options.columns = model->coordinates;
  }
  // Each row keeps its place in the results. One named Mean or Max is a place too, and so is a long name
  // without coordinates.
  Table at = io::read_whole_table(context, arguments.text("--at"), options);
  at.missing = options.missing;
  drop_unit_rows(at, at.notes);
  if (std::ranges::any_of(options.columns, [&](const std::string& name) { return at.find(name) == 0; }))
    drop_footnotes(at, at.notes);
  if (!options.where.empty()) at.keep_rows(rows_where(at, options.where));
  return at;
}

}  // namespace

OptionGroup smoothing_options(std::string order_help) {
  return {
      "Smoothing",
      {{"--lambda", "CHOICE", "auto (default), gcv, gml, loo, cp, or a number; 0 matches the data exactly"},
       {"--edf", "N", "instead, smooth to this many effective degrees of freedom"},
       {"--sigma", "S", "the noise's standard deviation at unit weight, if known; cp needs it"},
       {"--weights", "COL", "each datum's weight, in proportion to 1 / variance"},
       {"--order", "M", std::move(order_help)},
       {"--solver", "NAME", "auto (default), dense, or iterative for large problems in the plane"},
       {"--se", "", "add posterior standard errors, and leverages", Takes::nothing},
       {"--plan", "FILE", "store the work that depends on places and weights alone, or reuse it"}}};
}

OptionGroup bound_options(std::string min_help) {
  return {
      "Constraints",
      {{"--min", "A|none", std::move(min_help)},
       {"--max", "B|none", "the greatest that the surface may be"},
       {"--bound-tolerance", "T", "the share of the volume left to clamping (default 1e-4); 0 is exact"}}};
}

OptionGroup bound_and_slope_options(std::string min_help) {
  OptionGroup group = bound_options(std::move(min_help));
  group.options.insert(
      group.options.end(),
      {{"--increasing", "COL[,...]", "coordinates along which the surface must not fall", Takes::list},
       {"--decreasing", "COL[,...]", "coordinates along which it must not rise", Takes::list}});
  return group;
}

OptionGroup grid_options() {
  return {
      "Grid",
      {{"--grid", "N", fmt::format("cells along the longer side (default: {})", GridChoice::default_cells)},
       {"--cell", "SIZE", "the side of a cell, in the units of the working system"},
       {"--crs", "CRS|none", "the working system (default: the file's, or equal-area for degrees)"}}};
}

OptionGroup onto_options() {
  return {"Other polygons",
          {{"--onto", "POLYGONS", "write averages or totals on these polygons to onto.csv"},
           {"--onto-id", "COL", "names them (default: the column of --id or --key, else the row number)"},
           {"--onto-layer", "NAME", "their layer, where the file has several"}}};
}

OptionGroup prediction_options() {
  OptionGroup group{"Predictions",
                    {{"--at", "TABLE", "predict at the rows of this table, to predictions.csv"},
                     {"--grid", "N", "write surface.tif, with N cells along the longer side"},
                     {"--cell", "SIZE", "write surface.tif, with cells of this side in working units"}}};
  for (const Option& option : onto_options().options) group.options.push_back(option);
  return group;
}

OptionGroup region_options(Option response, const std::vector<Option>& more) {
  OptionGroup group{
      "Data",
      {{"regions", "REGIONS", "polygons: GeoJSON, shapefile, GeoPackage, KML, CSV with WKT and more",
        Takes::one, true},
       std::move(response),
       {"--layer", "NAME", "the layer, where the file has several"},
       {"--source-crs", "CRS", "the system that the polygons are in, whatever the file says"},
       {"--table", "FILE", "join columns from a table: delimited text or xlsx"},
       {"--key", "COL[=COL]", "the column to join on, the regions' first; or several: id=state,county"},
       {"--id", "COL", "names the regions in results and messages"}}};
  group.options.insert(group.options.end(), more.begin(), more.end());
  return group;
}

OptionGroup point_options(Option response) {
  return {"Data",
          {{"table", "TABLE", "a row for each datum: delimited text or xlsx", Takes::one, true},
           {"--coords", "X[,Y...]", "the columns of 1 to 4 coordinates", Takes::list, true},
           std::move(response),
           {"--covariates", "COL[,COL...]", "add unpenalised linear terms", Takes::list},
           {"--id", "COL", "names the rows in results and messages"},
           {"--lonlat", "", "the first two coordinates are degrees: project them", Takes::nothing},
           {"--source-crs", "CRS", "or the system that they are in"},
           {"--crs", "CRS", "the system to project to (default: equal-area); on its own, the table's"},
           {"--standardize", "range", "give each coordinate unit variance, or unit range", Takes::optional}}};
}

LambdaChoice lambda_asked(const Arguments& arguments) {
  LambdaChoice choice{.edf = arguments.number("--edf"), .sigma = arguments.number("--sigma")};
  for (const Criterion criterion :
       {Criterion::automatic, Criterion::gcv, Criterion::gml, Criterion::loo, Criterion::cp}) {
    if (arguments.text("--lambda") == name_of(criterion)) choice.criterion = criterion;
  }
  if (!choice.criterion)
    choice.lambda = arguments.number("--lambda", "auto, gcv, gml, loo, cp, or a number that is not negative");
  return choice;
}

BoundChoice bounds_asked(const Arguments& arguments) {
  const auto bound = [&](const char* option, double none) {
    return arguments.text(option) == "none" ? none : arguments.number(option, "a number, or none");
  };
  return {bound("--min", -HUGE_VAL), bound("--max", HUGE_VAL),
          arguments.number("--bound-tolerance", "a share from 0 to below 1")};
}

GridChoice grid_asked(const Arguments& arguments) {
  return {arguments.integer("--grid", 1, limits::grid_side), arguments.number("--cell")};
}

Solver solver_asked(const Arguments& arguments) {
  const std::string name = arguments.choice("--solver", {"auto", "dense", "iterative"});
  return name == "dense" ? Solver::dense : name == "iterative" ? Solver::iterative : Solver::automatic;
}

SplineOptions spline_asked(const Arguments& arguments, int lowest_order, int highest_order) {
  SplineOptions options{
      .smoothing = lambda_asked(arguments),
      .bounds = bounds_asked(arguments),
      .weights = arguments.text("--weights"),
      .order = static_cast<int>(arguments.integer("--order", lowest_order, highest_order).value_or(0)),
      .solver = solver_asked(arguments),
      .se = arguments.has("--se")};
  if (!arguments.has("--plan")) return options;
  options.plan = [path = arguments.text("--plan")](const Context& context, Functionals functionals,
                                                   SurfaceOptions layout) {
    return io::load_or_make_plan(context, path, std::move(functionals), std::move(layout));
  };
  return options;
}

FitOptions points_asked(const Arguments& arguments) {
  FitOptions options{.coordinates = arguments.columns("--coords"),
                     .values = arguments.columns("--value"),
                     .covariates = arguments.columns("--covariates"),
                     .id = arguments.text("--id"),
                     .lonlat = arguments.has("--lonlat"),
                     .crs = arguments.text("--crs"),
                     .increasing = arguments.columns("--increasing"),
                     .decreasing = arguments.columns("--decreasing"),
                     .grid = grid_asked(arguments),
                     .onto_id = onto_id_asked(arguments),
                     .source_crs = arguments.text("--source-crs")};
  options.spline = spline_asked(arguments, 1, limits::highest_order);
  if (arguments.has("--standardize")) {
    const bool range = arguments.choice("--standardize", {"variance", "range"}) == "range";
    options.standardize = range ? Standardize::range : Standardize::variance;
  }
  return options;
}

std::string key_asked(const Arguments& arguments) {
  arguments.require_with("--table", "--key", "name the column to join on, as in --key fips or --key fips=id");
  arguments.require_with("--key", "--table", "name the table to join, or use --id to name the regions");
  return arguments.text("--key");
}

std::string onto_id_asked(const Arguments& arguments) {
  for (const char* option : {"--onto-id", "--onto-layer"})
    arguments.require_with(option, "--onto", "name the file of polygons");
  return arguments.text("--onto-id");
}

std::vector<std::filesystem::path> paths_of(const Arguments& arguments,
                                            std::initializer_list<const char*> options, bool only_given) {
  std::vector<std::filesystem::path> paths;
  for (const char* option : options) {
    for (const std::string& path : arguments.all(option)) paths.emplace_back(path);
    if (!only_given && !arguments.has(option)) paths.emplace_back();
  }
  return paths;
}

std::vector<std::filesystem::path> point_paths(const Arguments& arguments) {
  std::vector<std::filesystem::path> paths = paths_of(arguments, {"--at", "--onto", "table"}, true);
  paths.emplace_back(arguments.text("--plan"));
  return paths;
}

RegionLayer read_other_polygons(const Context& context, const Arguments& arguments, const char* option,
                                const std::string& layer) {
  RegionLayer polygons =
      io::read_regions(context, arguments.text(option), layer, arguments.text("--encoding"));
  polygons.system.fallback = arguments.text("--source-crs");
  return polygons;
}

MapData read_map_data(const Context& context, const Arguments& arguments) {
  auto [regions, table] =
      io::read_regions_and_table(context, arguments.text("regions"), arguments.text("--layer"),
                                 arguments.text("--table"), table_asked(arguments));
  MapData data{
      .regions = std::move(regions), .table = std::move(table), .onto = read_onto(context, arguments)};
  data.regions.system.declare(arguments.text("--source-crs"));
  if (arguments.has("--density")) data.density = io::open_raster(arguments.text("--density"));
  return data;
}

Places read_places(const Context& context, const Arguments& arguments, const Model* model) {
  return {read_at(context, arguments, model), read_onto(context, arguments)};
}

}  // namespace lamina::cli
