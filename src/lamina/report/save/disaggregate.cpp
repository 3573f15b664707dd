#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "lamina/core/division.hpp"
#include "lamina/report/count_page.hpp"
#include "lamina/report/draw/text.hpp"
#include "lamina/report/save.hpp"
#include "lamina/report/save/fit_summary.hpp"
#include "lamina/report/save/rasters.hpp"
#include "lamina/report/save/tables.hpp"

namespace lamina::report {
namespace {

std::string percent(double share) {
  return fmt::format("{:.1f}%", 100 * share);
}

std::string check_panel(const std::optional<SplitCheck>& check) {
  const char* heading = "How far to trust it";
  if (!check)
    return panel(heading, paragraph("The check that merges neighbours and splits them again was not made. It "
                                    "needs 16 regions and some counts."));
  const std::vector<std::vector<std::string>> rows{{"This method", percent(check->misplaced)},
                                                   {"An even spread", percent(check->even)}};
  return panel(
      heading,
      table({"Split by", "Put in the wrong region"}, rows) +
          paragraph(fmt::format(
              "Neighbouring regions were merged into {} groups, and the groups' counts were split again by "
              "a fit that saw only those. Expect errors of this order in parts a few times smaller than the "
              "regions.",
              check->groups)));
}

std::string targets_figure(const CountPage& page, const DisaggregateResult& result, Index k,
                           const ColourScale& scale, const std::string& legend) {
  if (!page.targets()) return "";
  const OntoResults& onto = *result.onto;
  std::vector<double> densities = onto.fits[k];
  for (std::size_t i = 0; i < densities.size(); ++i)
    densities[i] /= onto.covered[i] * area(onto.targets.regions[i]) * result.input.area_scale;
  std::vector<std::string> headings{"Target", "Count"};
  if (!onto.lower.empty()) headings.emplace_back("95% interval");
  std::vector<std::vector<std::string>> rows;
  for (const Index i : largest_residuals(onto.fits[k], 10)) {
    rows.push_back({shorten(onto.targets.ids[i], 28), format_number(onto.fits[k][i])});
    if (!onto.lower.empty())
      rows.back().push_back(format_number(onto.lower[k][i], 3) + " to " + format_number(onto.upper[k][i], 3));
  }
  return figure(
      side_by_side(panel("Targets", page.targets()->choropleth(densities, scale, "Density by target")) +
                   panel("The largest", table(headings, rows))) +
          legend,
      "The other polygons, on the same colour scale. onto.csv has them all.");
}

void add_split(CountPage& page, const DisaggregateResult& result, Index k, const Raster& density) {
  const std::string trust = check_panel(result.checks[k]);
  page.add(k, trust, [&] {
    std::vector<double> given = result.input.values[k].observed;
    std::ranges::transform(given, result.model.sizes, given.begin(), std::divides());
    // Half the values that set the scale are the regions', since a city is large among them but small among
    // cells.
    std::vector<double> shown = sample_of(density);
    std::erase_if(shown, [](double value) { return !(value > 0); });
    const std::size_t copies = 1 + shown.size() / given.size();
    for (std::size_t copy = 0; copy < copies; ++copy) shown.insert(shown.end(), given.begin(), given.end());
    const ColourScale scale = ColourScale::sequential(shown, true);
    const std::string units = result.model.values[k] + " per " + result.input.area_unit;
    const std::string legend = scale.legend({units, range_of(result.context, density), {}, page.has_grey()});
    return figure(side_by_side(
                      panel("Counts over area", page.frame().choropleth(given, scale, units + " by region")) +
                      panel("Split", page.frame().surface(density, scale, {}, units + " by cell"))) +
                      legend,
                  "The input and the result, on one logarithmic colour scale. Each region keeps its count.") +
           "<figure>" + side_by_side(trust + effects_panel(result.effects[k], "density")) + "</figure>" +
           targets_figure(page, result, k, scale, legend);
  });
}

}  // namespace

FileNames disaggregate_files(bool onto) {
  FileNames files{"counts.tif", "surface.tif", "fitted.csv", "effects.csv", "model.h5", "report.html"};
  if (onto) files.insert(files.end(), {"onto.csv", "onto.gpkg"});
  return files;
}

FileNames files_of(const DisaggregateResult& result) {
  return disaggregate_files(result.onto.has_value());
}

Written write(const DisaggregateResult& result, Output& output) {
  if (!output.writes() && node_ranks(result.model.context()) == nullptr) return {};
  output.keep(result.warnings);
  const Model& model = result.model;
  std::optional<CountPage> page;
  RasterFiles files(output, result.grid, model, model.values);
  for (Index k = 0; k < std::ssize(model.fits); ++k) {
    CountRasters rasters = result.rasters(k);
    files.add_band("counts.tif", rasters.counts);
    files.add_band("surface.tif", rasters.density);
    const Raster density = files.to_draw(std::move(rasters.density));
    if (!output.writes()) continue;
    const Stage stage(output.context(), "report");
    if (!page) page.emplace(result);
    add_split(*page, result, k, density);
  }
  files.close();
  write_model_file(output, model);
  if (!page) return {};

  FittedTable table{.ids = result.input.ids, .names = model.values};
  for (const ValueColumn& column : result.input.values) table.observed.emplace_back(column.observed);
  // The cells of a region are scaled to its count.
  table.fitted = [&](std::size_t k, std::size_t row) { return result.input.values[k].observed[row]; };
  write_fitted(output, table);
  if (result.onto) write_onto(output, *result.onto, model);
  const Stage stage(output.context(), "write");
  write_effects(output, result);
  output.folder().write("report.html",
                        page->html("Counts shared out within their regions.", output.record()));

  Written written{"disaggregate", summarise_counts(result),
                  fmt::format("Split {} on {}.\n", count_of(std::ssize(model.regions), "region"),
                              describe_grid(result.grid, model.system))};
  written.summary.fields.emplace_back("area_unit", result.input.area_unit);
  std::vector<Record> checks;
  for (std::size_t k = 0; k < model.values.size(); ++k) {
    written.text += describe_effects(result, k);
    const std::optional<SplitCheck>& check = result.checks[k];
    if (!check) continue;
    checks.push_back({{"value", model.values[k]},
                      {"groups", check->groups},
                      {"misplaced", std::optional(check->misplaced)},
                      {"misplaced_evenly", std::optional(check->even)}});
    written.text += fmt::format(
        "{}: with neighbours merged and split again, {} is misplaced; an even spread misplaces {}\n",
        model.values[k], percent(check->misplaced), percent(check->even));
  }
  written.summary.lists.emplace_back("checks", std::move(checks));
  return written;
}

}  // namespace lamina::report
