#include "drivers/map_results.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <tuple>

#include "drivers/column_summary.hpp"
#include "drivers/fitted_table.hpp"
#include "drivers/rasters.hpp"
#include "drivers/smoothing.hpp"
#include "lamina/io/vector/contours_file.hpp"

#include "lamina/report/map_report.hpp"

namespace lamina::cli {
namespace {

/// Calls `work` as the stage `name`.
auto as_stage(const Run& run, const char* name, const auto& work) {
  const Stage stage(run.context(), name);
  return work();
}

std::string surface_units(const FittedMap& map, const std::string& column) {
  if (map.quantity == Quantity::density) return column + " per " + map.per();
  return map.quantity == Quantity::ratio ? column + " over expected" : column;
}

report::MapLayout report_layout(const FittedMap& map) {
  const io::MapInput& input = map.input;
  return {.title = std::filesystem::path(map.file).filename().string(),
          .regions = input.regions,
          .names = input.ids,
          .dropped = input.dropped_regions,
          .metres_per_unit = input.system.metres_per_unit,
          .facts = {{"Regions fitted", std::to_string(input.regions.size())},
                    {"Regions dropped", std::to_string(input.dropped.size())},
                    {"Coordinate system", input.system.label.empty() ? "as in the file" : input.system.label},
                    {"Means over", map.by_people() ? "people" : "area"},
                    {"Grid", describe_grid(map.grid, input.system)},
                    {"Quadrature nodes", std::to_string(map.nodes)},
                    {"Order", std::to_string(map.order)}},
          .columns = std::ssize(input.values)};
}

void warn_if_negative(Run& run, const std::string& units, const Raster& surface) {
  Index cells = 0;
  Index negative = 0;
  double lowest = 0;
  double highest = 0;
  for (const double value : surface.values) {
    if (std::isnan(value)) continue;
    ++cells;
    negative += value < 0 ? 1 : 0;
    lowest = std::min(lowest, value);
    highest = std::max(highest, value);
  }
  constexpr double rounding = 1e-9;
  if (lowest >= -rounding * highest) return;
  run.warn(fmt::format(
      "the surface of {} is negative in {:.2g}% of its cells, down to {:.4g}: the spline overshoots beside "
      "sharp contrasts; --min 0 prevents that",
      units, 100 * static_cast<double>(negative) / static_cast<double>(cells), lowest));
}

/// What the other ranks do while the first is in write_surfaces().
void help_with_surfaces(const FittedMap& map, bool with_errors) {
  for (const SurfaceFit& fit : map.fits) {
    std::ignore = fit.evaluate(map.grid);
    if (with_errors) std::ignore = concerning(map.file, [&] { return fit.standard_errors(map.grid); });
  }
}

/// Takes the columns through their rasters one at a time.
void write_surfaces(Run& run, const FittedMap& map, bool with_errors, report::MapReport& page) {
  const io::MapInput& input = map.input;
  RasterFiles rasters(run, map.grid, input.system, map.column_names());
  io::ContourWriter contours = as_stage(run, "write", [&] {
    return io::ContourWriter(run.folder().staged("contours.gpkg"), input.system.wkt);
  });

  for (std::size_t k = 0; k < map.fits.size(); ++k) {
    const SurfaceFit& fit = map.fits[k];
    const std::vector<double> observed = map.data(input.values[k]);
    const report::MapColumn column{.name = input.values[k].name,
                                   .units = surface_units(map, input.values[k].name),
                                   .ratio = map.quantity == Quantity::ratio,
                                   .observed = observed,
                                   .fitted = fit.fitted()};
    const Raster surface = fit.evaluate(map.grid);
    if (map.quantity != Quantity::mean && !map.bounds.lower) warn_if_negative(run, column.units, surface);
    rasters.add_band("surface.tif", surface);
    if (map.quantity == Quantity::density) {
      rasters.add_band("counts.tif", fit.amounts(surface, map.sizes(),
                                                 fit.summary().lambda == 0 ? observed : fit.fitted()));
    }
    std::optional<Raster> errors;
    if (with_errors) {
      errors = concerning(map.file, [&] { return fit.standard_errors(map.grid); });
      rasters.add_band("se.tif", *errors);
    }
    const auto levels = as_stage(run, "report", [&] {
      return page.add_fit(column, fit.summary(), surface, errors ? &*errors : nullptr);
    });
    as_stage(run, "contours", [&] { contours.add(column.name, trace_contours(surface, levels)); });
  }

  rasters.close();
  as_stage(run, "write", [&] { contours.close(); });
}

void write_fitted_regions(Run& run, const FittedMap& map, bool with_leverages) {
  FittedTable table{
      .ids = map.input.ids, .fits = map.fits, .names = map.column_names(), .sizes = map.sizes()};
  for (const io::ValueColumn& column : map.input.values) table.observed.emplace_back(column.observed);
  write_fitted(run, table, with_leverages);
}

Summary summarise_map(const FittedMap& map, std::span<const ColumnSummary> columns) {
  Summary summary = summarise_fits(map.n, columns);
  const std::string& system = map.input.system.label;
  summary.fields.insert(summary.fields.end(), {{"order", Index{map.order}},
                                               {"crs", system.empty() ? Field(std::nullopt) : Field(system)},
                                               {"cell", std::optional(map.grid.cell)},
                                               {"columns", map.grid.columns},
                                               {"rows", map.grid.rows},
                                               {"nodes", map.nodes},
                                               {"plan", map.plan}});
  if (map.by_people()) {
    const std::vector<double>& people = map.input.people;
    summary.fields.emplace_back("people", std::optional(std::reduce(people.begin(), people.end())));
  } else if (map.quantity == Quantity::density) {
    summary.fields.emplace_back("area_unit", map.input.area_unit);
  }
  std::vector<Record> dropped;
  dropped.reserve(map.input.dropped.size());
  for (const auto& [id, reason] : map.input.dropped) dropped.push_back({{"id", id}, {"reason", reason}});
  summary.lists.emplace_back("dropped", std::move(dropped));
  return summary;
}

}  // namespace

std::vector<std::string> map_files(const Arguments& arguments, Quantity quantity) {
  std::vector<std::string> files{"surface.tif",   "contours.gpkg", "fitted.csv",
                                 "criterion.csv", "model.h5",      "report.html"};
  if (quantity == Quantity::density) files.emplace_back("counts.tif");
  if (arguments.has("--se")) files.emplace_back("se.tif");
  if (arguments.has("--onto")) files.emplace_back(Onto::file);
  return files;
}

void write_map(Run& run, const Arguments& arguments, const FittedMap& map, const Onto& onto) {
  if (!run.writes()) return help_with_surfaces(map, arguments.has("--se"));
  std::vector<ColumnSummary> columns;
  columns.reserve(map.fits.size());
  for (std::size_t k = 0; k < map.fits.size(); ++k) {
    columns.push_back(summarise_column(arguments, map.input.values[k].name, map.fits[k]));
  }

  auto page = as_stage(run, "report", [&] { return report::MapReport(run.context(), report_layout(map)); });
  write_surfaces(run, map, arguments.has("--se"), page);
  std::ignore = run.part();
  write_fitted_regions(run, map, wants_leverages(arguments));
  const io::Model model = map.model();
  onto.write(run, model, arguments.has("--se"));
  as_stage(run, "write", [&] {
    io::write_model(run.folder().staged("model.h5"), model);
    write_criterion(run.folder().staged("criterion.csv"), columns);
  });
  as_stage(run, "report", [&] { run.folder().write("report.html", page.html(run.record())); });

  run.finish(summarise_map(map, columns),
             fmt::format("Mapped {} on {}.\n{}", count_of(std::ssize(map.input.regions), "region"),
                         describe_grid(map.grid, map.input.system), describe_fits(columns)));
}

}  // namespace lamina::cli
