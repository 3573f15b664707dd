#include "lamina/workflows/detail/count_job.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "lamina/core/limits.hpp"
#include "lamina/surface/detail/states.hpp"
#include "lamina/workflows/detail/ground.hpp"
#include "lamina/workflows/detail/known_weights.hpp"
#include "lamina/workflows/detail/nested_regions.hpp"
#include "lamina/workflows/detail/onto_job.hpp"
#include "lamina/workflows/detail/spline_job.hpp"

namespace lamina {
namespace {

/// Cuts columns by node down to the nodes of some rows.
void keep_nodes_of(std::span<const Index> rows, std::span<const Index> starts,
                   std::vector<LargeVector<float>>& columns) {
  for (LargeVector<float>& column : columns) {
    auto end = column.begin();
    for (const Index row : rows) {
      for (Index j = starts[row]; j < starts[row + 1]; ++j) *end++ = column[j];
    }
    column.erase(end, column.end());
  }
}

}  // namespace

void validate(const CountOptions& options) {
  options.grid.validate();
  require_option("lambda", options.lambda, options.lambda > 0.0, "auto, gml, or a number above 0");
  require_option("order", options.order, options.order == 1 || options.order == 2, "1 or 2");
}

void require_not_negative(const MapInput& input, const ValueColumn& column, std::string_view noun) {
  const auto negative = std::ranges::find_if(column.observed, [](double count) { return count < 0; });
  if (negative == column.observed.end()) return;
  throw InputError(fmt::format(
      "{}, column {}: the {} of {} is negative, {}; correct it, or empty the cell if it is missing",
      input.sources.at(column.name).negative_place, in_quotes(column.name), noun,
      input.ids[negative - column.observed.begin()], *negative));
}

CountLayout lay_out_counts(Job& job, const std::string& command, CountData& data, const CountOptions& options,
                           CountResult& result) {
  MapInput& input = result.input;
  warn_of_nesting(job, input);
  Model& model = result.model;
  model = {.command = command,
           .system = input.system,
           .id_column = naming_column(options.id, options.key),
           .bounds = bounding_box(input.regions),
           .regions = input.regions,
           .sizes = input.areas};
  for (const ValueColumn& column : input.values) model.values.push_back(column.name);
  result.grid = concerning(input.source, [&] { return options.grid.over(model.bounds); });
  CountLayout layout;
  if (data.onto) layout.targets = place_targets(job, std::move(*data.onto), options.onto_id, model);
  std::vector<Index> drowned;
  if (data.ancillary.exclude) {
    drowned = exclude_ground(job, std::move(*data.ancillary.exclude), input);
    model.habitable = input.regions;
  }

  LaidRegions laid = concerning(input.source, [&] {
    return lay_regions(job.context(), input.regions, result.grid, options.order, options.solver);
  });
  const WeightKeeper keeper(data.ancillary);
  Ground ground = sample_ground(job, laid.context, data.ancillary, input, laid.means);
  model.weights = keeper.kept(laid.context);
  model.by_people = data.ancillary.density || !data.ancillary.empty.empty();
  if (layout.targets) layout.targets->ground = std::move(data.ancillary);
  data = {};
  layout.sizes = std::move(ground.sizes);
  for (const Index row : drowned) layout.sizes[row] = 0;
  if (std::ranges::max(layout.sizes) == 0)
    throw InputError(fmt::format("{}: nobody can live in any region; check `density`, `empty` and `exclude`",
                                 input.source));

  const std::vector<Index> starts = laid.means.starts;
  layout.plan = concerning(input.source, [&] {
    return SurfacePlan::State::prepare(
        laid.context, std::move(laid.means),
        {.order = options.order, .names = input.ids, .solver = options.solver});
  });
  const SurfacePlan plan(layout.plan);
  result.account = {.n = plan.size(), .nodes = plan.nodes()};
  warn_of_merging(job, input.source, "the counts of regions that repeat one polygon are added", plan,
                  input.ids);
  layout.covariates = std::move(ground.covariates);
  if (plan.size() < std::ssize(input.regions)) {
    keep_nodes_of(layout.plan->merging.first_rows(), starts, layout.covariates.columns);
    keep_nodes_of(layout.plan->merging.first_rows(), starts, layout.covariates.shares);
  }
  return layout;
}

void add_count_fit(Job& job, const CountLayout& layout, const CellTerms& terms, const CountFit& fit,
                   CountResult& result) {
  if (!fit.converged) {
    job.warn(fmt::format("{}: the fit had not settled when its steps ran out; give `lambda`{}",
                         result.model.values[result.model.fits.size()],
                         terms.size() > 0 ? ", or fewer covariates" : ""));
  }
  result.model.fits.emplace_back(std::make_shared<SurfaceFit::State>(layout.plan, fit.surface));
  std::vector<Effect>& effects = result.effects.emplace_back();
  for (Index k = 0; k < terms.size(); ++k) {
    const CellTerms::Term& term = terms.terms()[k];
    effects.push_back({term.name, fit.effects[k] / term.spread,
                       std::sqrt(fit.covariance[k * (terms.size() + 1)]) / term.spread});
  }
}

}  // namespace lamina
