#include "lamina/workflows/detail/onto_job.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "lamina/core/table/keys.hpp"
#include "lamina/geo/overlay.hpp"
#include "lamina/likelihood/pieces.hpp"
#include "lamina/likelihood/risk_posterior.hpp"
#include "lamina/likelihood/split_onto.hpp"
#include "lamina/quadrature/coverage.hpp"
#include "lamina/surface/detail/states.hpp"
#include "lamina/workflows/detail/known_weights.hpp"
#include "lamina/workflows/detail/map_columns.hpp"

namespace lamina {
namespace {

/// A smaller share of a target or of the source is put down to rounding.
constexpr double least_share_missed = 1e-8;

OntoResults without_values(std::size_t targets, std::size_t columns) {
  const std::vector<double> none(targets, std::nan(""));
  return {.covered = none, .fits = {columns, none}, .errors = {columns, none}};
}

double covered_share(double covered, const Region& target) {
  const double share = covered / area(target);
  return share < 1 - least_share_missed ? share : 1;
}

/// Warnings about the file of targets.
struct TargetWarnings {
  void say(std::string_view text) const { job->warn(fmt::format("{}: {}", source, text)); }

  /// Names the targets that are `chosen`, if there are any, after `text`, whose {} takes their count.
  void name(fmt::format_string<std::string> text, const auto& chosen) const {
    std::vector<std::string> names;
    for (std::size_t i = 0; i < ids.size(); ++i) {
      if (chosen(i)) names.push_back(ids[i]);
    }
    if (names.empty()) return;
    say(fmt::format(text, count_of(std::ssize(names), "target")) + ": " + list_names(names));
  }

  Job* job;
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

void warn_of_left_over(const TargetWarnings& warnings, const OntoPlan& plan, const Model& model) {
  if (plan.left_over_share() <= least_share_missed) return;
  std::string text = fmt::format("{:.3g}% of the source's {} is in no target", 100 * plan.left_over_share(),
                                 model.by_people ? "population" : "area");
  for (std::size_t v = 0; v < model.fits.size(); ++v) {
    text += fmt::format("; this leaves out {:.6g} of {}", plan.left_over(model.fits[v]),
                        in_quotes(model.values[v]));
  }
  warnings.say(text);
}

OntoResults map_onto(const TargetWarnings& warnings, const Model& model, std::span<const Region> targets,
                     std::span<const GroundDensity> densities, bool with_errors) {
  OntoOptions options{.totals = model.kind == "total", .densities = {densities.begin(), densities.end()}};
  if (options.totals) {
    options.sizes = model.sizes;
  } else if (!model.onto_weights.empty()) {
    // Rows that repeat a polygon pool their weights.
    const Merging& merging = model.fits.front().state()->plan->merging;
    options.sizes = merging.by_row(merging.site_sums(model.onto_weights));
  } else if (model.by_people) {
    if (model.people.empty()) throw InputError("the model lacks the people of its regions; map them again");
    options.sizes = model.people;
  }
  const OntoPlan plan(model.fits.front(), model.regions,
                      overlay(warnings.job->context(), model.regions, targets), std::ssize(targets), options);

  OntoResults results = without_values(targets.size(), model.fits.size());
  for (std::size_t i = 0; i < targets.size(); ++i) {
    if (targets[i].parts.empty()) continue;
    results.covered[i] = covered_share(plan.covered_areas()[i], targets[i]);
  }
  for (std::size_t v = 0; v < model.fits.size(); ++v) {
    results.fits[v] = plan.values(model.fits[v]);
    if (with_errors) results.errors[v] = plan.standard_errors(model.fits[v]);
  }
  warn_of_cover(warnings, results);
  if (options.totals) warn_of_left_over(warnings, plan, model);
  return results;
}

/// Results that have only their cover, from the pieces of the model's habitable ground.
OntoResults covered_by(const Context& context, const Model& model, std::vector<Piece> pieces,
                       std::span<const Region> targets) {
  // Excluded ground is covered, by nobody.
  if (!model.habitable.empty()) pieces = overlay(context, model.regions, targets);
  std::vector<double> covered(targets.size());
  for (const Piece& piece : pieces)
    covered[piece.target] += area(piece.part ? *piece.part : model.regions[piece.source]);
  OntoResults results = without_values(targets.size(), model.fits.size());
  for (std::size_t i = 0; i < targets.size(); ++i) {
    if (!targets[i].parts.empty()) results.covered[i] = covered_share(covered[i], targets[i]);
  }
  return results;
}

OntoResults risks_onto(const TargetWarnings& warnings, const Model& model, std::span<const Region> targets,
                       std::span<const GroundDensity> densities) {
  const Context& context = warnings.job->context();
  const Stage stage(context, "onto");
  std::vector<Piece> pieces = overlay(context, model.ground(), targets);
  const std::vector<PieceNodes> parts =
      nodes_of_pieces(*model.fits.front().state()->plan, model.ground(), pieces, densities);
  OntoResults results = covered_by(context, model, std::move(pieces), targets);
  results.lower = results.upper = results.exceedances = results.fits;
  for (std::size_t v = 0; v < model.fits.size(); ++v) {
    const std::vector<RiskEstimate> risks =
        RiskPosterior(model.fits[v], model.risks[v]).of_targets(parts, std::ssize(targets));
    std::ranges::transform(risks, results.fits[v].begin(), &RiskEstimate::risk);
    std::ranges::transform(risks, results.errors[v].begin(), &RiskEstimate::se);
    std::ranges::transform(risks, results.lower[v].begin(), &RiskEstimate::lower);
    std::ranges::transform(risks, results.upper[v].begin(), &RiskEstimate::upper);
    std::ranges::transform(risks, results.exceedances[v].begin(), &RiskEstimate::exceedance);
  }
  warn_of_cover(warnings, results);
  return results;
}

OntoResults counts_onto(const TargetWarnings& warnings, const Model& model, std::span<const Region> targets,
                        std::span<const GroundDensity> densities, bool with_errors) {
  const Context& context = warnings.job->context();
  const Stage stage(context, "onto");
  std::vector<Piece> pieces = overlay(context, model.ground(), targets);
  const std::vector<TargetCounts> counts =
      split_onto(model.fits.front().state()->plan, model.splits, model.ground(), pieces, std::ssize(targets),
                 with_errors, densities);
  OntoResults results = covered_by(context, model, std::move(pieces), targets);
  if (with_errors) results.lower = results.upper = results.errors;
  for (std::size_t i = 0; i < targets.size(); ++i) {
    for (std::size_t v = 0; v < counts.size() && results.covered[i] > 0; ++v) {
      results.fits[v][i] = counts[v].fits[i];
      if (!with_errors) continue;
      results.errors[v][i] = counts[v].errors[i];
      results.lower[v][i] = counts[v].lower[i];
      results.upper[v][i] = counts[v].upper[i];
    }
  }
  warn_of_cover(warnings, results);
  for (std::size_t v = 0; v < counts.size(); ++v) {
    const LargeVector<double>& amounts = model.splits[v].amounts;
    const double whole =
        sum_of_all(model.context(), "the whole count", std::reduce(amounts.begin(), amounts.end()));
    const double left = whole - std::reduce(counts[v].fits.begin(), counts[v].fits.end());
    if (left <= least_share_missed * whole && -left <= sliver * whole) continue;
    warnings.say(fmt::format(
        "{:.6g} of {} ({:.3g}%) {}", std::abs(left), in_quotes(model.values[v]), 100 * std::abs(left) / whole,
        left > 0 ? "lies in no target" : "is counted twice, as targets overlap each other, or regions do"));
  }
  return results;
}

/// Small targets get cells of their own, as many as keep all the nodes to a few million.
Functionals fine_means(const Context& context, std::span<const Region> regions) {
  const Index least_cells = std::clamp<Index>(1'000'000 / std::ssize(regions), 16, 1024);
  return region_means(context, regions, Grid::with_cells(bounding_box(regions), 512),
                      {.least_cells = static_cast<int>(least_cells)});
}

OntoResults points_onto(const TargetWarnings& warnings, const Model& model, std::span<const Region> targets,
                        bool with_errors) {
  if (const int dimension = model.fits.front().dimension(); dimension != 2) {
    throw InputError(
        fmt::format("`onto` needs a fit in two coordinates, and this has {}; use `at`", dimension));
  }
  std::vector<std::size_t> rows;
  std::vector<Region> regions;
  for (std::size_t i = 0; i < targets.size(); ++i) {
    if (targets[i].parts.empty()) continue;
    rows.push_back(i);
    regions.push_back(targets[i]);
  }
  const Functionals means = fine_means(warnings.job->context(), regions);
  Covariates covariates;
  for (const double mean : model.fits.front().covariate_means()) covariates.emplace_back(rows.size(), mean);
  if (!covariates.empty()) warnings.say("the averages hold the covariates at their means over the data");
  warnings.name("the fit is extrapolated to {} outside the box of the data", [&](std::size_t i) {
    if (targets[i].parts.empty()) return false;
    const Box box = bounding_box(targets.subspan(i, 1));
    const Box& data = model.bounds;
    return box.left > data.right || box.right < data.left || box.bottom > data.top || box.top < data.bottom;
  });

  OntoResults results = without_values(targets.size(), model.fits.size());
  const auto place = [&](const std::vector<double>& values, std::vector<double>& column) {
    for (std::size_t k = 0; k < rows.size(); ++k) column[rows[k]] = values[k];
  };
  for (std::size_t v = 0; v < model.fits.size(); ++v) {
    place(model.fits[v].evaluate(means, covariates), results.fits[v]);
    if (with_errors) place(model.fits[v].standard_errors(means, covariates), results.errors[v]);
  }
  return results;
}

/// From the column `id`, or else from those that name the model's regions, which a key may have several of.
std::vector<std::string> target_ids(const Table& attributes, const std::string& id, const Model& model) {
  const MapColumns columns(attributes, nullptr, "");
  const std::vector<Index> inherited = id.empty() && !model.id_column.empty()
                                           ? find_key_columns(attributes, model.id_column)
                                           : std::vector<Index>();
  if (inherited.empty()) return columns.ids(id);
  std::vector<std::string> ids = columns.ids(attributes.names()[inherited.front()]);
  for (const Index column : std::span(inherited).subspan(1)) {
    for (Index row = 0; row < attributes.rows(); ++row)
      ids[row].append(",").append(attributes.text(row, column));
  }
  return ids;
}

}  // namespace

std::string naming_column(const std::string& id, const std::string& key) {
  return id.empty() ? key.substr(0, key.find('=')) : id;
}

std::vector<double> onto_weights_of(Job& job, const MapInput& input, const ValueColumn& column) {
  const std::string subject = fmt::format("`onto_weights` {}", in_quotes(column.name));
  std::vector<double> weights = column.observed;
  std::vector<std::string> lacking;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] < 0) {
      throw InputError(
          fmt::format("{}: the weight of {} is negative, {}; correct it, or write 0 to leave it out", subject,
                      input.ids[i], weights[i]));
    }
    if (!std::isnan(weights[i])) continue;
    lacking.push_back(input.ids[i]);
    weights[i] = 0;
  }
  if (std::ranges::max(weights) == 0)
    throw InputError(fmt::format("{}: no region has a weight above 0; name another column", subject));
  if (!lacking.empty()) {
    job.warn(fmt::format("{}: left out of the averages {} with no weight: {}", subject,
                         count_of(std::ssize(lacking), "region"), list_names(lacking)));
  }
  return weights;
}

Targets place_targets(Job& job, RegionLayer polygons, const std::string& id, const Model& model) {
  const Stage stage(job.context(), "read");
  Warnings warnings = polygons.attributes.notes;
  Targets targets{.source = polygons.attributes.source(), .ids = target_ids(polygons.attributes, id, model)};
  const auto projection =
      Projection::into(polygons.system, vertices_of(polygons.regions), model.system, warnings);
  project_regions(job.context(), projection, targets.ids, polygons, warnings);
  job.warn_each(warnings);
  targets.regions = std::move(polygons.regions);
  targets.attributes = std::move(polygons.attributes);

  const auto is_empty = [](const Region& target) { return target.parts.empty(); };
  if (std::ranges::all_of(targets.regions, is_empty))
    throw InputError(
        fmt::format("{}: no polygon has an area; give `onto` a file of polygons", targets.source));
  TargetWarnings{&job, targets.source, targets.ids}.name(
      "no fit for {} without area", [&](std::size_t i) { return is_empty(targets.regions[i]); });
  return targets;
}

OntoResults carry_onto(Job& job, const Model& model, Targets targets, bool with_errors) {
  const TargetWarnings warnings{&job, targets.source, targets.ids};
  const Ancillary ground = std::exchange(targets.ground, {});
  const std::vector<GroundDensity> densities = known_weights(job, model, ground);
  const std::vector<Region>& regions = targets.regions;
  OntoResults results = model.regions.empty()  ? points_onto(warnings, model, regions, with_errors)
                        : !model.risks.empty() ? risks_onto(warnings, model, regions, densities)
                        : model.splits.empty()
                            ? map_onto(warnings, model, regions, densities, with_errors)
                            : counts_onto(warnings, model, regions, densities, with_errors);
  results.targets = std::move(targets);
  return results;
}

}  // namespace lamina
