#include "lamina/workflows/risk.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "lamina/core/division.hpp"
#include "lamina/core/runs.hpp"
#include "lamina/likelihood/constant_risk.hpp"
#include "lamina/likelihood/risk_posterior.hpp"
#include "lamina/surface/detail/states.hpp"
#include "lamina/workflows/detail/case_input.hpp"
#include "lamina/workflows/detail/count_job.hpp"
#include "lamina/workflows/detail/onto_job.hpp"
#include "lamina/workflows/detail/predictor.hpp"

namespace lamina {
namespace {

/// Each covariate by site.
std::vector<std::vector<double>> site_covariates(const MapInput& input, const Merging& merging) {
  const std::vector<Index> rows = merging.first_rows();
  std::vector<std::vector<double>> columns;
  for (const auto& [name, values] : input.covariates) {
    const std::vector<double>& by_site = columns.emplace_back(select_rows(values, std::ssize(values), rows));
    for (std::size_t row = 0; row < values.size(); ++row) {
      if (values[row] == by_site[merging.sites[row]]) continue;
      throw InputError(
          fmt::format("{}: {} and {} have one polygon but differ in {}; give each polygon one value",
                      input.source, input.ids[rows[merging.sites[row]]], input.ids[row], in_quotes(name)));
    }
  }
  return columns;
}

void warn_of_no_people(Job& job, const MapInput& input, std::span<const double> people) {
  std::vector<std::string> names;
  for (std::size_t i = 0; i < people.size(); ++i) {
    if (people[i] == 0) names.push_back(input.ids[i]);
  }
  if (names.empty()) return;
  job.warn(fmt::format("{}: nobody can live in {}, so the risk there is averaged by area: {}", input.source,
                       count_of(std::ssize(names), "region"), list_names(names)));
}

/// Such an effect keeps much of its vague prior, which has a variance of 10,000 on the standardised term.
void warn_of_unknown_effects(Job& job, const std::string& value, const CellTerms& terms,
                             const CountFit& fit) {
  constexpr double most_variance = 100;
  std::vector<std::string> names;
  for (Index k = 0; k < terms.size(); ++k) {
    const CellTerms::Term& term = terms.terms()[k];
    if (term.kind == TermKind::unshrunk && fit.covariance[k * (terms.size() + 1)] > most_variance)
      names.push_back(in_quotes(term.name));
  }
  if (names.empty()) return;
  job.warn(
      fmt::format("{}: the cases do not determine the effect of {}; leave out a covariate that repeats "
                  "others or the trend, or that marks only regions without cases",
                  value, list_names(names)));
}

/// Where the fitted cases are next to none, the posterior is far from normal: the count rules out high risks
/// but not low ones. The sign is an upper limit that would give a hundred times the cases.
void warn_of_loose_limits(Job& job, const MapInput& input, const ValueColumn& cases,
                          const RiskColumn& column) {
  constexpr double most_times = 100;
  std::vector<std::string> names;
  for (std::size_t i = 0; i < input.ids.size(); ++i) {
    const RiskEstimate& found = column.estimates[i];
    const double expected = column.expected[i];
    if (!std::isnan(cases.observed[i]) && found.upper * expected > most_times * (found.risk * expected + 1))
      names.push_back(input.ids[i]);
  }
  if (names.empty()) return;
  job.warn(
      fmt::format("{}: next to no cases are fitted in {}, so the upper limits and exceedances there are "
                  "far too high: {}",
                  cases.name, count_of(std::ssize(names), "region"), list_names(names)));
}

}  // namespace

void validate(const RiskOptions& options) {
  if (options.cases.empty()) throw InputError("no column of cases is named; give `cases`");
  const std::size_t given = sizes_of(options).size();
  if (given == 0 || given != options.expected.size() + options.population.size() + options.trials.size())
    throw InputError(
        "the cases need one thing to be counted against; give `expected`, `population` or `trials`");
  if (given != 1 && given != options.cases.size()) {
    throw InputError(fmt::format("{} columns cannot go with {} of cases; give one, or one for each", given,
                                 options.cases.size()));
  }
  require_option("threshold", options.threshold, options.threshold > 0 && std::isfinite(options.threshold),
                 "a relative risk above 0");
  validate(options.regions);
}

RiskResult risk(const Context& context, CountData data, const RiskOptions& options) {
  validate(options);
  const CountOptions& asked = options.regions;
  RiskResult result{{.context = context}, options};
  Job job(context, result.warnings);
  MapInput& input = result.input;
  input = prepare_regions(together(context), std::move(data.regions), data.table ? &*data.table : nullptr,
                          {.values = options.cases,
                           .key = asked.key,
                           .id = asked.id,
                           .kind = ValueKind::total,
                           .crs = asked.crs,
                           .sizes = sizes_of(options),
                           .covariates = options.covariates});
  job.warn_each(input.warnings);
  std::vector<CaseColumn> cases = check_cases(job, input, options);
  CountLayout layout = lay_out_counts(job, "risk", data, asked, result);
  Model& model = result.model;
  model.kind = "ratio";
  warn_of_no_people(job, input, layout.sizes);

  const SurfacePlan::State& plan = *layout.plan;
  const Merging& merging = plan.merging;
  std::vector<Counts> columns;
  std::vector<double> exposures(result.account.n);
  for (CaseColumn& column : cases) {
    column.counts = merging.site_sums(column.counts);
    column.sizes = merging.site_sums(column.sizes);
    columns.push_back({column.counts, column.sizes, column.probability.has_value()});
    std::ranges::transform(exposures, column.sizes, exposures.begin(), std::plus());
  }
  std::vector<std::string> names(input.covariates.size());
  std::ranges::transform(input.covariates, names.begin(), &ValueColumn::name);
  const CellTerms terms(plan.space->context(), plan.space->functionals(), exposures,
                        std::move(layout.covariates), site_covariates(input, merging), names);
  std::unique_ptr<NoisySystem> system;
  std::vector<CountFit> fits = concerning(input.source, [&] {
    system = NoisySystem::of(plan);
    return fit_count_columns(plan, *system, terms, columns, {.lambda = asked.lambda});
  });
  job.searches_done();

  for (std::size_t k = 0; k < fits.size(); ++k) {
    const Stage stage(context, "standard errors");
    add_count_fit(job, layout, terms, fits[k], result);
    warn_of_unknown_effects(job, model.values[k], terms, fits[k]);
    RiskSurface& surface = model.risks.emplace_back(risk_surface_of(plan, *system, terms, fits[k]));
    fits[k] = {};
    surface.probability = cases[k].probability;
    surface.threshold = options.threshold;
    std::vector<double> known = cases[k].expected;
    std::ranges::replace_if(known, [](double expected) { return std::isnan(expected); }, 0.0);
    surface.expected = merging.site_sums(known);
  }
  system.reset();
  const std::vector<Point> centres = centres_of(plan.space->context(), plan.space->functionals());
  for (std::size_t k = 0; k < fits.size(); ++k) {
    const RiskPosterior posterior(model.fits[k], model.risks[k]);
    // Each holds a factorisation, so further columns make theirs again.
    if (k == 0) model.risks[k].posterior = posterior.errors();
    RiskColumn& column = result.columns.emplace_back(RiskColumn{std::move(cases[k].expected)});
    const std::vector<RiskEstimate> by_site = posterior.of_sites();
    for (const Index site : merging.sites) column.estimates.push_back(by_site[site]);
    warn_of_loose_limits(job, input, input.values[k], column);
    const Stage stage(context, "test");
    column.test = test_constant_risk(context, centres, columns[k]);
  }
  // A column's errors may have to be factorised, which ranks do together.
  if (layout.targets) result.onto = carry_onto(job, model, std::move(*layout.targets), true);
  return result;
}

RiskRasters risk_rasters(const Model& model, Index column, const Grid& grid) {
  const RiskSurface& surface = model.risks.at(column);
  const Context& context = model.fits[column].state()->plan->space->context();
  const Stage stage(context, "raster");
  std::optional<CellRasters> cells;
  if (!surface.effects.empty())
    cells.emplace(*model.fits.front().state()->plan, model.ground(), model.regions, grid);
  const Grid own = cells ? cells->cover().grid : model.fits[column].share_of(grid);
  context.require_memory(8 * 8 * static_cast<double>(own.size()), "the rasters of the risk",
                         "use a coarser grid");
  const RiskPosterior posterior(model.fits[column], surface);
  auto [means, variances] = posterior.of_surface(own, cells_to_predict(context, model, own));
  if (cells) {
    const RiskPosterior::Moments effects = posterior.of_effects(*cells);
    std::ranges::transform(means.values, effects.means.values, means.values.begin(), std::plus());
    std::ranges::transform(variances.values, effects.variances.values, variances.values.begin(), std::plus());
  }
  RiskRasters made{.lower = means, .upper = means, .exceedance = means};
  made.risk = std::move(means);
  made.se = std::move(variances);
  for_each_index(context, own.size(), [&](Index cell) {
    const RiskEstimate found = surface.estimate(made.risk.values[cell], made.se.values[cell]);
    made.risk.values[cell] = found.risk;
    made.se.values[cell] = found.se;
    made.lower.values[cell] = found.lower;
    made.upper.values[cell] = found.upper;
    made.exceedance.values[cell] = found.exceedance;
  });
  return made;
}

std::vector<RiskEstimate> risks_at(const Model& model, Index column, const Functionals& points) {
  const RiskSurface& surface = model.risks.at(column);
  const SurfaceFit& fit = model.fits[column];
  const RiskPosterior posterior(fit, surface);
  const std::vector<double> means = fit.evaluate(points);
  const std::vector<double> errors = posterior.errors().standard_errors(points);
  std::vector<double> effects(points.size());
  std::vector<double> doubts(points.size());
  if (!surface.effects.empty()) {
    const SurfacePlan::State& plan = *fit.state()->plan;
    const auto rasters =
        posterior.of_effects({plan, model.ground(), model.regions, *plan.space->frame().grid});
    effects = values_in_cells(rasters.means, points);
    doubts = values_in_cells(rasters.variances, points);
  }
  std::vector<RiskEstimate> estimates(points.size());
  for (Index i = 0; i < points.size(); ++i)
    estimates[i] = surface.estimate(means[i] + effects[i], errors[i] * errors[i] + doubts[i]);
  return estimates;
}

RiskRasters RiskResult::rasters(Index column) const {
  return risk_rasters(model, column, grid);
}

}  // namespace lamina
