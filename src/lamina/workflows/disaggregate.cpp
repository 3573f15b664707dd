#include "lamina/workflows/disaggregate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "lamina/core/division.hpp"
#include "lamina/core/runs.hpp"
#include "lamina/likelihood/cell_rasters.hpp"
#include "lamina/likelihood/split_check.hpp"
#include "lamina/surface/detail/states.hpp"
#include "lamina/workflows/detail/count_job.hpp"
#include "lamina/workflows/detail/onto_job.hpp"

namespace lamina {
namespace {

/// Scaling to the counts takes away most of what a looser fit leaves.
constexpr double split_tolerance = 0.01;

/// The amount that counts as one person. A column whose typical value is under 1 holds shares or the like,
/// which have no sampling error to speak of.
double unit_of(std::vector<double> counts) {
  std::erase(counts, 0.0);
  if (counts.empty()) return 1;
  const auto middle = counts.begin() + std::ssize(counts) / 2;
  std::ranges::nth_element(counts, middle);
  return *middle < 1 ? *middle / 1000 : 1;
}

void warn_of_no_ground(Job& job, const MapInput& input, std::span<const double> sizes) {
  std::vector<std::string> names;
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    const auto has_people = [i](const ValueColumn& column) { return column.observed[i] > 0; };
    if (sizes[i] == 0 && std::ranges::any_of(input.values, has_people)) names.push_back(input.ids[i]);
  }
  if (names.empty()) return;
  job.warn(fmt::format("{}: nobody can live in {} with a count, which is therefore spread evenly there: {}",
                       input.source, count_of(std::ssize(names), "region"), list_names(names)));
}

/// Scales each region's rates to its count.
LargeVector<double> share_out_counts(const Context& context, const CellTerms& terms, CountFit& fit,
                                     std::span<const double> counts, std::span<const double> sizes) {
  const Functionals& cells = terms.cells();
  LargeVector<double> amounts = std::move(fit.shape);
  terms.add_effects(fit.effects, amounts);
  for_each_item(context, cells.starts, [&](Index i) {
    if (!cells.holds(i)) return;
    const std::span own = std::span(amounts).subspan(cells.starts[i], cells.starts[i + 1] - cells.starts[i]);
    const double* weights = &cells.weights[cells.starts[i]];
    const double highest = std::ranges::max(own);
    double sum = 0;
    for (std::size_t j = 0; j < own.size(); ++j)
      sum += own[j] = weights[j] * (sizes[i] > 0 ? std::exp(std::max(own[j] - highest, -300.0)) : 1);
    for (double& amount : own) amount = counts[i] * (amount / sum);
  });
  return amounts;
}

}  // namespace

void validate(const DisaggregateOptions& options) {
  if (options.counts.empty()) throw InputError("no column of counts is named; give `count`");
  validate(options.regions);
}

DisaggregateResult disaggregate(const Context& context, CountData data, const DisaggregateOptions& options) {
  validate(options);
  const CountOptions& asked = options.regions;
  DisaggregateResult result{{.context = context}, options};
  Job job(context, result.warnings);
  MapInput& input = result.input;
  input = prepare_regions(together(context), std::move(data.regions), data.table ? &*data.table : nullptr,
                          {.values = options.counts,
                           .key = asked.key,
                           .id = asked.id,
                           .kind = ValueKind::total,
                           .crs = asked.crs});
  job.warn_each(input.warnings);
  for (const ValueColumn& column : input.values) require_not_negative(input, column, "count");
  CountLayout layout = lay_out_counts(job, "disaggregate", data, asked, result);
  result.model.kind = "total";
  warn_of_no_ground(job, input, layout.sizes);
  if (options.se && !layout.targets)
    job.warn("`se` does nothing without `onto`: the errors of a split are those of totals on polygons");

  const SurfacePlan::State& plan = *layout.plan;
  const std::vector<Index> rows = plan.merging.first_rows();
  const std::vector<double> sizes = select_rows(layout.sizes, std::ssize(layout.sizes), rows);
  const CellTerms terms(plan.space->context(), plan.space->functionals(), sizes,
                        std::move(layout.covariates));
  std::vector<std::vector<double>> people;
  std::vector<Counts> columns;
  std::vector<std::vector<double>> informative;
  people.reserve(input.values.size());
  informative.reserve(input.values.size());
  for (const ValueColumn& column : input.values) {
    std::vector<double>& counts = people.emplace_back(plan.merging.site_sums(column.observed));
    const double unit = result.model.splits.emplace_back(Split{.unit = unit_of(counts)}).unit;
    for (std::size_t i = 0; i < counts.size(); ++i) counts[i] = sizes[i] > 0 ? counts[i] / unit : 0;
    // With nothing to share out there is nothing to learn, and a level fit stands in.
    columns.push_back({std::ranges::max(counts) > 0 ? counts : sizes,
                       informative.emplace_back(without_empty_regions({counts, sizes}))});
  }
  const CountFitOptions fitting{.own_effects = true, .lambda = asked.lambda, .tolerance = split_tolerance};
  std::vector<CountFit> fits = concerning(
      input.source, [&] { return fit_count_columns(plan, *NoisySystem::of(plan), terms, columns, fitting); });
  job.searches_done();

  const std::vector<double> areas = select_rows(result.model.sizes, std::ssize(layout.sizes), rows);
  for (std::size_t k = 0; k < fits.size(); ++k) {
    add_count_fit(job, layout, terms, fits[k], result);
    result.model.splits[k].roughness = fits[k].roughness;
    result.model.splits[k].amounts =
        share_out_counts(context, terms, fits[k], plan.merging.site_sums(input.values[k].observed), sizes);
    result.checks.push_back(options.check && takes_part(plan.space->context())
                                ? check_split(plan, terms, {people[k], sizes}, areas,
                                              {.own_effects = true, .tolerance = 3 * split_tolerance})
                                : std::nullopt);
  }
  if (layout.targets && takes_part(plan.space->context()))
    result.onto = carry_onto(job, result.model, std::move(*layout.targets), options.se);
  return result;
}

CountRasters count_rasters(const Model& model, Index column, const Grid& grid) {
  const CellRasters cells(*model.fits.at(column).state()->plan, model.ground(), model.regions, grid);
  CountRasters made{cells.sums(model.splits.at(column).amounts), cells.cover()};
  const double scale = model.system.metres_per_unit ? std::pow(*model.system.metres_per_unit / 1000, 2) : 1;
  for (Index cell = 0; cell < made.density.grid.size(); ++cell) {
    double& value = made.density.values[cell];
    value = value > 0 ? made.counts.values[cell] / (scale * value) : 0 * made.counts.values[cell];
  }
  return made;
}

CountRasters DisaggregateResult::rasters(Index column) const {
  return count_rasters(model, column, grid);
}

}  // namespace lamina
