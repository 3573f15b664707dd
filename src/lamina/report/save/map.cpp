#include <fmt/format.h>

#include <numeric>

#include "lamina/io/vector/contours_file.hpp"
#include "lamina/report/map_report.hpp"
#include "lamina/report/save.hpp"
#include "lamina/report/save/fit_summary.hpp"
#include "lamina/report/save/rasters.hpp"
#include "lamina/report/save/tables.hpp"

namespace lamina::report {
namespace {

MapLayout report_layout(const MapResult& map) {
  const MapInput& input = map.input;
  return {.title = std::filesystem::path(input.source).filename().string(),
          .regions = input.regions,
          .names = input.ids,
          .dropped = input.dropped_regions,
          .metres_per_unit = input.system.metres_per_unit,
          .facts = {{"Regions fitted", std::to_string(input.regions.size())},
                    {"Regions dropped", std::to_string(input.dropped.size())},
                    {"Coordinate system", input.system.label.empty() ? "as in the file" : input.system.label},
                    {"Means over", map.model.by_people ? "people" : "area"},
                    {"Grid", describe_grid(map.grid, input.system)},
                    {"Quadrature nodes", std::to_string(map.account.nodes)},
                    {"Order", std::to_string(map.model.fits.front().order())}},
          .columns = std::ssize(input.values)};
}

/// Takes the columns through their rasters one at a time. `page` is null on a rank that does not write.
void write_surfaces(Output& output, const MapResult& map, MapReport* page) {
  const Model& model = map.model;
  RasterFiles files(output, map.grid, model, model.values);
  std::optional<io::ContourWriter> contours;
  for (Index k = 0; k < std::ssize(model.fits); ++k) {
    MapRasters rasters = map.rasters(k);
    output.keep(rasters.warnings);
    files.add_band("surface.tif", rasters.surface);
    if (rasters.counts) files.add_band("counts.tif", *rasters.counts);
    if (rasters.errors) files.add_band("se.tif", *rasters.errors);
    rasters.surface = files.to_draw(std::move(rasters.surface));
    if (rasters.errors) rasters.errors = files.to_draw(std::move(*rasters.errors));
    if (page == nullptr) continue;
    {
      const Stage stage(output.context(), "write");
      if (!contours) contours.emplace(output.folder().staged("contours.gpkg"), model.system.wkt);
      contours->add(model.values[k], rasters.contours);
      if (k + 1 == std::ssize(model.fits)) contours->close();
    }
    const Stage stage(output.context(), "report");
    const std::vector<double> observed = map.means(k);
    page->add_fit({model.values[k], map.units(k), model.kind == "ratio", observed, model.fits[k].fitted(),
                   rasters.levels},
                  model.fits[k].summary(), rasters.surface, rasters.errors ? &*rasters.errors : nullptr);
  }
  files.close();
}

Summary summarise_map(const MapResult& map, std::span<const ColumnSummary> columns) {
  Summary summary = summarise_fits(map.account.n, columns);
  add_model_fields(map.model, summary);
  add_grid_fields(map.grid, summary);
  summary.fields.emplace_back("nodes", map.account.nodes);
  add_account(map.account, map.input.dropped, summary);
  if (const std::vector<double>& people = map.input.people; !people.empty()) {
    summary.fields.emplace_back("people", std::optional(std::reduce(people.begin(), people.end())));
  } else if (map.options.kind == ValueKind::total) {
    summary.fields.emplace_back("area_unit", map.input.area_unit);
  }
  return summary;
}

}  // namespace

FileNames map_files(const MapOptions& options, bool onto) {
  FileNames files{"surface.tif", "contours.gpkg", "fitted.csv", "criterion.csv", "model.h5", "report.html"};
  if (options.kind == ValueKind::total) files.emplace_back("counts.tif");
  if (options.spline.se) files.emplace_back("se.tif");
  if (onto) files.emplace_back("onto.csv");
  return files;
}

FileNames files_of(const MapResult& result) {
  return map_files(result.options, result.onto.has_value());
}

Written write(const MapResult& result, Output& output) {
  output.keep(result.warnings);
  std::optional<MapReport> page;
  if (output.writes()) {
    const Stage stage(output.context(), "report");
    page.emplace(output.context(), report_layout(result));
  }
  write_surfaces(output, result, page ? &*page : nullptr);
  write_model_file(output, result.model);
  if (!page) return {};

  const Model& model = result.model;
  FittedTable table{.ids = result.input.ids,

                    .names = model.values,
                    .fitted = [&](std::size_t k,
                                  std::size_t row) { return model.fits[k].fitted()[row] * model.sizes[row]; },
                    .leverages = result.account.leverages};
  for (const ValueColumn& column : result.input.values) table.observed.emplace_back(column.observed);
  write_fitted(output, table);
  if (result.onto) write_onto(output, *result.onto, model);
  const std::vector<ColumnSummary> columns = summarise_columns(model, result.options.spline.se);
  {
    const Stage stage(output.context(), "write");
    write_criterion(output.folder().staged("criterion.csv"), columns);
  }
  const Stage stage(output.context(), "report");
  output.folder().write("report.html", page->html(output.record()));
  return {
      "map", summarise_map(result, columns),
      fmt::format(
          "Mapped {} on {}.\n{}{}", count_of(std::ssize(model.regions), "region"),
          describe_grid(result.grid, model.system), describe_fits(columns),
          model.kind == "total" && !model.by_people
              ? "To split counts among cells or other polygons, lamina disaggregate is more accurate.\n"
          : model.kind == "ratio"
              ? "To map the risk from counts of cases, lamina risk is more accurate and gives intervals.\n"
              : "")};
}

}  // namespace lamina::report
