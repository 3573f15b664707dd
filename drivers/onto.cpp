#include "drivers/onto.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "lamina/core/error.hpp"
#include "lamina/geo/overlay.hpp"
#include "lamina/io/map_input_columns.hpp"
#include "lamina/io/output/csv_writer.hpp"
#include "lamina/io/vector/region_file.hpp"
#include "lamina/quadrature/coverage.hpp"

namespace lamina::cli {
namespace {

/// A smaller share of a target or of the source is put down to rounding.
constexpr double least_share_missed = 1e-8;

/// By target, with NaN for an empty field.
struct OntoResults {
  OntoResults(std::size_t targets, std::size_t columns)
      : covered(targets, std::numeric_limits<double>::quiet_NaN()),
        fits(columns, covered),
        errors(columns, covered) {}

  std::vector<double> covered;
  std::vector<std::vector<double>> fits;
  std::vector<std::vector<double>> errors;
};

/// Warnings about the file of targets.
struct TargetWarnings {
  void say(std::string_view text) const { run->warn(fmt::format("{}: {}", source, text)); }

  /// Names the targets that are `chosen`, if there are any, after `text`, whose {} takes their count.
  void name(fmt::format_string<std::string> text, const auto& chosen) const {
    std::vector<std::string> names;
    for (std::size_t i = 0; i < ids.size(); ++i) {
      if (chosen(i)) names.push_back(ids[i]);
    }
    if (names.empty()) return;
    say(fmt::format(text, count_of(std::ssize(names), "target")) + ": " + list_names(names));
  }

  Run* run;
  std::string_view source;
  std::span<const std::string> ids;
};

void warn_of_cover(const TargetWarnings& warnings, const OntoResults& results) {
  const std::vector<double>& covered = results.covered;
  warnings.name("no fit for {} outside the source", [&](std::size_t i) { return covered[i] == 0; });
  warnings.name("no average for {} where nobody lives",
                [&](std::size_t i) { return covered[i] > 0 && std::isnan(results.fits.front()[i]); });

  std::vector<std::size_t> partial;
  for (std::size_t i = 0; i < covered.size(); ++i) {
    if (covered[i] > 0 && covered[i] < 1) partial.push_back(i);
  }
  if (partial.empty()) return;
  std::ranges::stable_sort(partial, {}, [&](std::size_t i) { return covered[i]; });
  std::vector<std::string> names;
  names.reserve(partial.size());
  for (const std::size_t i : partial)
    names.push_back(fmt::format("{} ({:.3g}% uncovered)", warnings.ids[i], 100 * (1 - covered[i])));
  warnings.say(fmt::format("the source covers {} only in part, and the fit is for that part: {}",
                           count_of(std::ssize(names), "target"), list_names(names)));
}

void warn_of_left_over(const TargetWarnings& warnings, const OntoPlan& plan, const io::Model& model) {
  if (plan.left_over_share() <= least_share_missed) return;
  std::string text = fmt::format("{:.3g}% of the source's {} is in no target", 100 * plan.left_over_share(),
                                 model.by_people ? "population" : "area");
  for (std::size_t v = 0; v < model.fits.size(); ++v) {
    text += fmt::format("; this leaves out {:.6g} of {}", plan.left_over(model.fits[v]),
                        in_quotes(model.values[v]));
  }
  warnings.say(text);
}

OntoResults map_onto(const TargetWarnings& warnings, const io::Model& model, std::span<const Region> targets,
                     bool with_errors) {
  OntoOptions options{.totals = model.kind == "total"};
  if (options.totals) {
    options.sizes = model.sizes;
  } else if (model.by_people) {
    if (model.people.empty()) throw InputError("the model lacks the people of its regions; map them again");
    options.sizes = model.people;
  }
  const OntoPlan plan(model.fits.front(), model.regions,
                      overlay(warnings.run->context(), model.regions, targets), std::ssize(targets), options);

  OntoResults results(targets.size(), model.fits.size());
  for (std::size_t i = 0; i < targets.size(); ++i) {
    if (targets[i].parts.empty()) continue;
    const double share = plan.covered_areas()[i] / area(targets[i]);
    results.covered[i] = share < 1 - least_share_missed ? share : 1;
  }
  for (std::size_t v = 0; v < model.fits.size(); ++v) {
    results.fits[v] = plan.values(model.fits[v]);
    if (with_errors) results.errors[v] = plan.standard_errors(model.fits[v]);
  }
  warn_of_cover(warnings, results);
  if (options.totals) warn_of_left_over(warnings, plan, model);
  return results;
}

/// Small targets get cells of their own, as many as keep all the nodes to a few million.
Functionals fine_means(const Context& context, std::span<const Region> regions) {
  const Index least_cells = std::clamp<Index>(1'000'000 / std::ssize(regions), 16, 1024);
  return region_means(context, regions, Grid::with_cells(bounding_box(regions), 512),
                      {.least_cells = static_cast<int>(least_cells)});
}

OntoResults points_onto(const TargetWarnings& warnings, const io::Model& model,
                        std::span<const Region> targets, bool with_errors) {
  if (const int dimension = model.fits.front().dimension(); dimension != 2) {
    throw InputError(
        fmt::format("--onto needs a fit in two coordinates, and this has {}; use --at", dimension));
  }
  std::vector<std::size_t> rows;
  std::vector<Region> regions;
  for (std::size_t i = 0; i < targets.size(); ++i) {
    if (targets[i].parts.empty()) continue;
    rows.push_back(i);
    regions.push_back(targets[i]);
  }
  const Functionals means = fine_means(warnings.run->context(), regions);
  Covariates covariates;
  for (const double mean : model.fits.front().covariate_means()) covariates.emplace_back(rows.size(), mean);
  if (!covariates.empty()) warnings.say("the averages hold the covariates at their means over the data");
  warnings.name("the fit is extrapolated to {} outside the box of the data", [&](std::size_t i) {
    if (targets[i].parts.empty()) return false;
    const Box box = bounding_box(targets.subspan(i, 1));
    const Box& data = model.bounds;
    return box.left > data.right || box.right < data.left || box.bottom > data.top || box.top < data.bottom;
  });

  OntoResults results(targets.size(), model.fits.size());
  const auto place = [&](const std::vector<double>& values, std::vector<double>& column) {
    for (std::size_t k = 0; k < rows.size(); ++k) column[rows[k]] = values[k];
  };
  for (std::size_t v = 0; v < model.fits.size(); ++v) {
    place(model.fits[v].evaluate(means, covariates), results.fits[v]);
    if (with_errors) place(model.fits[v].standard_errors(means, covariates), results.errors[v]);
  }
  return results;
}

std::string target_id_column(const Arguments& arguments, const Table& attributes) {
  if (arguments.has("--onto-id")) return arguments.text("--onto-id");
  return arguments.has("--id") && attributes.find(arguments.text("--id")) ? arguments.text("--id") : "";
}

}  // namespace

OptionGroup onto_options() {
  return {"Other polygons",
          {{"--onto", "POLYGONS", "write averages or totals on these polygons to onto.csv"},
           {"--onto-id", "COL", "names them (default: the column of --id, or else the row number)"},
           {"--onto-layer", "NAME", "their layer, where the file has several"}}};
}

Onto::Onto(Run& run, const Arguments& arguments, const WorkingSystem& system) {
  for (const char* option : {"--onto-id", "--onto-layer"})
    arguments.require_with(option, "--onto", "name the file of polygons");
  if (!arguments.has("--onto")) return;
  const Stage stage(run.context(), "read");
  source_ = arguments.text("--onto");
  Warnings warnings;
  RegionLayer polygons = io::read_region_file(source_, arguments.text("--onto-layer"), warnings,
                                              io::most_vertices(run.context()));
  const io::MapRequest unjoined{.regions = source_};
  ids_ = io::MapColumns(polygons.attributes, unjoined, warnings)
             .ids(target_id_column(arguments, polygons.attributes));
  const auto projection = Projection::into(polygons.system, vertices_of(polygons.regions), system, warnings);
  project_regions(run.context(), projection, ids_, polygons, warnings);
  for (std::string& warning : warnings) run.warn(std::move(warning));

  targets_ = std::move(polygons.regions);
  const auto is_empty = [](const Region& target) { return target.parts.empty(); };
  if (std::ranges::all_of(targets_, is_empty))
    throw InputError(fmt::format("{}: no polygon has an area; give --onto a file of polygons", source_));
  TargetWarnings{&run, source_, ids_}.name("no fit for {} without area",
                                           [&](std::size_t i) { return is_empty(targets_[i]); });
}

void Onto::write(Run& run, const io::Model& model, bool with_errors) const {
  if (targets_.empty()) return;
  const TargetWarnings warnings{&run, source_, ids_};
  const OntoResults results = model.regions.empty() ? points_onto(warnings, model, targets_, with_errors)
                                                    : map_onto(warnings, model, targets_, with_errors);
  const Stage stage(run.context(), "write");
  io::CsvWriter csv(run.folder().staged(file), {"id", "fit", "se", "value", "covered"});
  for (std::size_t v = 0; v < model.fits.size(); ++v) {
    for (std::size_t i = 0; i < ids_.size(); ++i) {
      csv.text(ids_[i]).number(results.fits[v][i]).number(results.errors[v][i]);
      csv.text(model.values[v]).number(results.covered[i]).end_row();
    }
  }
  csv.close();
  warnings.name("in onto.csv an apostrophe keeps a spreadsheet from running the id of {} as a formula",
                [&](std::size_t i) { return io::looks_like_formula(ids_[i]); });
}

}  // namespace lamina::cli
