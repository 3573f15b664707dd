#include "drivers/map_results.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "drivers/smoothing.hpp"
#include "lamina/io/contours.hpp"
#include "lamina/io/csv_writer.hpp"
#include "lamina/io/geotiff.hpp"
#include "lamina/report/map_report.hpp"

namespace lamina::cli {
namespace {

/// Calls `work` as the stage `name`.
auto as_stage(const Run& run, const char* name, const auto& work) {
  const Stage stage(run.context(), name);
  return work();
}

std::vector<std::string> column_names(const FittedMap& map) {
  std::vector<std::string> names;
  names.reserve(map.input.values.size());
  for (const io::ValueColumn& column : map.input.values) names.push_back(column.name);
  return names;
}

std::string surface_units(const FittedMap& map, const std::string& column) {
  if (map.quantity == Quantity::density) return column + " per " + map.input.area_unit;
  return map.quantity == Quantity::ratio ? column + " over expected" : column;
}

std::string describe_grid(const FittedMap& map) {
  const std::optional<double>& metres = map.input.system.metres_per_unit;
  return fmt::format("{} by {} cells of {:.6g}{}", map.grid.columns, map.grid.rows,
                     map.grid.cell * metres.value_or(1), metres ? " m" : "");
}

report::MapLayout report_layout(const FittedMap& map) {
  const io::MapInput& input = map.input;
  return {.title = map.title,
          .regions = input.regions,
          .names = input.ids,
          .dropped = input.dropped_regions,
          .metres_per_unit = input.system.metres_per_unit,
          .facts = {{"Regions fitted", std::to_string(input.regions.size())},
                    {"Regions dropped", std::to_string(input.dropped.size())},
                    {"Coordinate system", input.system.label.empty() ? "as in the file" : input.system.label},
                    {"Grid", describe_grid(map)},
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
      "sharp contrasts; a larger --lambda lessens that",
      units, 100 * static_cast<double>(negative) / static_cast<double>(cells), lowest));
}

/// Takes the columns through their rasters one at a time.
void write_surfaces(Run& run, const FittedMap& map, report::MapReport& page) {
  const io::MapInput& input = map.input;
  std::optional<io::GeoTiffWriter> surfaces;
  std::optional<io::GeoTiffWriter> counts;
  std::optional<io::ContourWriter> contours;
  as_stage(run, "write", [&] {
    surfaces.emplace(run.folder().staged("surface.tif"), map.grid, input.system.wkt, column_names(map));
    if (map.quantity == Quantity::density) {
      counts.emplace(run.folder().staged("counts.tif"), map.grid, input.system.wkt, column_names(map));
    }
    contours.emplace(run.folder().staged("contours.gpkg"), input.system.wkt);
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
    if (map.quantity != Quantity::mean) warn_if_negative(run, column.units, surface);
    as_stage(run, "write", [&] { surfaces->add_band(surface); });
    if (counts) {
      const Raster amounts =
          fit.amounts(surface, input.areas, fit.summary().lambda == 0 ? observed : fit.fitted());
      as_stage(run, "write", [&] { counts->add_band(amounts); });
    }
    const auto levels = as_stage(run, "report", [&] { return page.add_fit(column, fit.summary(), surface); });
    as_stage(run, "contours", [&] { contours->add(column.name, io::trace_contours(surface, levels)); });
  }

  as_stage(run, "write", [&] {
    if (!surfaces->close()) {
      run.warn(
          fmt::format("GeoTIFF cannot hold the coordinate system {}, so the rasters state none; assign it "
                      "when you load them",
                      input.system.label));
    }
    if (counts) counts->close();
    contours->close();
  });
}

void write_fitted(Run& run, const FittedMap& map) {
  io::CsvWriter csv(run.folder().staged("fitted.csv"), {"id", "value", "observed", "fitted", "residual"});
  for (std::size_t k = 0; k < map.fits.size(); ++k) {
    const auto& [name, observed] = map.input.values[k];
    for (std::size_t i = 0; i < observed.size(); ++i) {
      const double fitted = map.fits[k].fitted()[i] * map.size_of(i);
      csv.text(map.input.ids[i]).text(name);
      csv.number(observed[i]).number(fitted).number(observed[i] - fitted).end_row();
    }
  }
  csv.close();

  std::vector<std::string> altered;
  for (const std::string& id : map.input.ids) {
    if (io::looks_like_formula(id)) altered.push_back(io::in_quotes(id));
  }
  if (altered.empty()) return;
  run.warn(
      fmt::format("in fitted.csv an apostrophe stands before each id that a spreadsheet would run as a "
                  "formula: {}",
                  io::list_names(altered)));
}

Summary summarise_map(const FittedMap& map, std::span<const ColumnSummary> columns) {
  Summary summary = summarise_fits(map.n, columns);
  const std::string& system = map.input.system.label;
  summary.fields.insert(summary.fields.end(), {{"order", Index{map.order}},
                                               {"crs", system.empty() ? Field(std::nullopt) : Field(system)},
                                               {"cell", std::optional(map.grid.cell)},
                                               {"columns", map.grid.columns},
                                               {"rows", map.grid.rows},
                                               {"nodes", map.nodes}});
  if (map.quantity == Quantity::density) summary.fields.emplace_back("area_unit", map.input.area_unit);
  std::vector<Record> dropped;
  dropped.reserve(map.input.dropped.size());
  for (const auto& [id, reason] : map.input.dropped) dropped.push_back({{"id", id}, {"reason", reason}});
  summary.lists.emplace_back("dropped", std::move(dropped));
  return summary;
}

}  // namespace

double FittedMap::size_of(std::size_t region) const {
  if (quantity == Quantity::density) return input.areas[region];
  return quantity == Quantity::ratio ? input.expected[region] : 1;
}

std::vector<double> FittedMap::data(const io::ValueColumn& column) const {
  std::vector<double> means = column.observed;
  for (std::size_t i = 0; i < means.size(); ++i) means[i] /= size_of(i);
  return means;
}

std::vector<std::string> map_files(Quantity quantity) {
  std::vector<std::string> files{"surface.tif", "contours.gpkg", "fitted.csv", "criterion.csv",
                                 "report.html"};
  if (quantity == Quantity::density) files.emplace_back("counts.tif");
  return files;
}

void write_map(Run& run, const FittedMap& map) {
  std::vector<ColumnSummary> columns;
  columns.reserve(map.fits.size());
  for (std::size_t k = 0; k < map.fits.size(); ++k) {
    columns.push_back({map.input.values[k].name, map.fits[k].summary()});
  }

  auto page = as_stage(run, "report", [&] { return report::MapReport(run.context(), report_layout(map)); });
  write_surfaces(run, map, page);
  as_stage(run, "write", [&] {
    write_fitted(run, map);
    write_criterion(run.folder().staged("criterion.csv"), columns);
  });
  as_stage(run, "report", [&] { run.folder().write("report.html", page.html(run.record())); });

  run.finish(summarise_map(map, columns),
             fmt::format("Mapped {} on {}.\n{}", io::count_of(std::ssize(map.input.regions), "region"),
                         describe_grid(map), describe_fits(columns)));
}

}  // namespace lamina::cli
