#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "lamina/core/error.hpp"
#include "lamina/surface/detail/solver_choice.hpp"
#include "lamina/surface/detail/states.hpp"
#include "lamina/surface/detail/storage/arrays.hpp"
#include "lamina/surface/detail/storage/space.hpp"
#include "lamina/surface/detail/storage/storage.hpp"

namespace lamina {
namespace {

std::string fit_group(Index fit) {
  return fmt::format("fits/{}/", fit);
}

void save_summary(ArchiveWriter& archive, const std::string& group, const SmoothingSummary& summary) {
  archive.write_text(group + "criterion", std::string(name_of(summary.criterion)));
  archive.write_real(group + "lambda", summary.lambda);
  if (summary.score) archive.write_real(group + "score", *summary.score);
  archive.write_real(group + "edf", summary.edf);
  if (summary.sigma) archive.write_real(group + "sigma", *summary.sigma);
  archive.write_real(group + "penalty", summary.penalty);
  archive.write_real(group + "solve_residual", summary.solve_residual);
  std::vector<double> curve;
  for (const CurvePoint& point : summary.curve)
    curve.insert(curve.end(), {point.lambda, point.score, point.edf});
  archive.write_reals(group + "curve", curve, 3);
  archive.write_texts(group + "warnings", summary.warnings);
  if (summary.iterations) archive.write_integer(group + "iterations", *summary.iterations);
  if (summary.edf_error) archive.write_real(group + "edf_error", *summary.edf_error);
  if (summary.active == 0 && summary.moved == 0 && std::ranges::none_of(summary.curve, &CurvePoint::active))
    return;
  archive.write_integer(group + "constrained/active", summary.active);
  archive.write_real(group + "constrained/moved", summary.moved);
  std::vector<Index> counts;
  for (const CurvePoint& point : summary.curve)
    counts.insert(counts.end(), {point.active, point.active_changed ? 1 : 0});
  archive.write_integers(group + "constrained/curve", counts);
}

Criterion load_criterion(const ArchiveReader& archive, const std::string& name) {
  const std::string text = archive.text(name);
  using enum Criterion;
  constexpr std::array criteria{gcv, gml, loo, cp, edf, fixed};
  const auto* found = std::ranges::find(criteria, text, [](Criterion known) { return name_of(known); });
  if (found == criteria.end()) archive.refuse(name + " is not known");
  return *found;
}

SmoothingSummary load_summary(const ArchiveReader& archive, const std::string& group) {
  const auto if_present = [&](const char* name) {
    return archive.has(group + name) ? std::optional(archive.real(group + name)) : std::nullopt;
  };
  SmoothingSummary summary{.criterion = load_criterion(archive, group + "criterion"),
                           .lambda = archive.real(group + "lambda"),
                           .score = if_present("score"),
                           .edf = archive.real(group + "edf"),
                           .sigma = if_present("sigma"),
                           .penalty = archive.real(group + "penalty"),
                           .solve_residual = archive.real(group + "solve_residual"),
                           .warnings = archive.texts(group + "warnings")};
  summary.edf_error = if_present("edf_error");
  if (archive.has(group + "iterations")) summary.iterations = archive.integer(group + "iterations");
  if (!(summary.lambda >= 0) || summary.sigma.value_or(0) < 0)
    archive.refuse("its lambda or sigma is negative");
  const std::vector<double> curve = archive.reals(group + "curve");
  if (curve.size() % 3 != 0) archive.refuse(group + "curve has the wrong size");
  for (std::size_t i = 0; i < curve.size(); i += 3)
    summary.curve.push_back({curve[i], curve[i + 1], curve[i + 2]});
  if (!archive.has(group + "constrained/active")) return summary;
  summary.active = archive.integer(group + "constrained/active");
  summary.moved = archive.real(group + "constrained/moved");
  std::vector<Index> counts(2 * summary.curve.size());
  archive.read_integers(group + "constrained/curve", counts);
  for (std::size_t i = 0; i < summary.curve.size(); ++i) {
    summary.curve[i].active = counts[2 * i];
    summary.curve[i].active_changed = counts[2 * i + 1] != 0;
  }
  return summary;
}

void save_constraints(ArchiveWriter& archive, const std::string& group, const SurfaceFit::State& fit) {
  if (fit.limits.vary()) throw InputError("a fit whose bounds are functions cannot be stored");
  if (fit.limits.lower) archive.write_real(group + "lower", fit.limits.lower->value);
  if (fit.limits.upper) archive.write_real(group + "upper", fit.limits.upper->value);
  if (!fit.extra.space) return;
  const Functionals& active = fit.extra.space->functionals();
  archive.write_integers(group + "extra/starts", active.starts);
  archive.write_reals(group + "extra/coordinates", active.coordinates, active.dimension);
  archive.write_reals(group + "extra/weights", active.weights);
  if (fit.extra.space->ring() > 0)
    archive.write_integers(group + "extra/levels",
                           std::vector<Index>(active.levels.begin(), active.levels.end()));
  archive.write_reals(group + "extra/c", fit.extra.coefficients);
}

void load_constraints(const ArchiveReader& archive, const std::string& group, SurfaceFit::State& fit) {
  if (archive.has(group + "lower")) fit.limits.lower = archive.real(group + "lower");
  if (archive.has(group + "upper")) fit.limits.upper = archive.real(group + "upper");
  const SplineSpace& space = *fit.plan->space;
  if (const auto [low, high] = fit.limits.at(space.frame(), {}); !(low <= high))
    archive.refuse("its bounds cross");
  if (!archive.has(group + "extra/c")) return;
  const Index nodes = archive.size(group + "extra/weights");
  Functionals active{.dimension = space.functionals().dimension,
                     .starts = stored::integers_within(archive, group + "extra/starts", 0, nodes),
                     .grid = space.functionals().grid};
  if (active.starts.size() < 2 || active.starts.front() != 0 || active.nodes() != nodes ||
      std::ranges::adjacent_find(active.starts, std::greater_equal()) != active.starts.end()) {
    archive.refuse(group + "extra/starts is out of order");
  }
  const std::vector<double> coordinates =
      stored::finite_reals(archive, group + "extra/coordinates", nodes * active.dimension);
  const std::vector<double> weights = stored::finite_reals(archive, group + "extra/weights", nodes);
  active.coordinates.assign(coordinates.begin(), coordinates.end());
  active.weights.assign(weights.begin(), weights.end());
  active.levels.assign(active.size(), Functionals::scattered);
  if (space.ring() > 0) stored::load_levels(archive, group + "extra/levels", active);
  fit.extra.coefficients = stored::finite_reals(archive, group + "extra/c", active.size());
  fit.extra.space =
      std::make_shared<SplineSpace>(space.context(), space.frame(), std::move(active), space.order());
}

Merging load_merging(const ArchiveReader& archive, Index sites) {
  Merging merging{.sites = stored::integers_within(archive, "rows/sites", 0, sites - 1),
                  .weights = stored::positive_reals(archive, "rows/weights", archive.size("rows/sites")),
                  .names = archive.texts("rows/names")};
  Index seen = 0;
  for (const Index site : merging.sites) {
    if (site > seen) archive.refuse("rows/sites is out of order");
    if (site == seen) ++seen;
  }
  if (seen != sites) archive.refuse("rows/sites leaves out a site");
  if (!merging.names.empty() && merging.names.size() != merging.sites.size()) {
    archive.refuse("rows/names has the wrong size");
  }
  return merging;
}

/// A model keeps the solver that made it, unless that was the dense one, without covariates, and K would
/// crowd this memory.
bool stored_plan_iterates(const Context& context, const ArchiveReader& archive,
                          const SurfacePlan::State& plan) {
  const Functionals& functionals = plan.space->functionals();
  if (!plan.space->has_expansions()) return false;
  const auto n = static_cast<double>(functionals.size());
  const Index covariates = plan.covariate_scaling.size();
  const bool wanted = archive.has(fit_group(0) + "iterations") ||
                      (covariates == 0 && 12 * n * n > static_cast<double>(context.memory_limit()));
  return wanted &&
         takes_iterative_solver(context, functionals, plan.space->order(), covariates, Solver::iterative);
}

std::shared_ptr<const SurfacePlan::State> load_unfactorised_plan(const Context& context,
                                                                 const ArchiveReader& archive) {
  auto plan = std::make_shared<SurfacePlan::State>();
  plan->space = stored::load_space(context, archive);
  const Index sites = plan->space->functionals().size();
  plan->merging = load_merging(archive, sites);
  const Index count = archive.size("covariates/means");
  if (plan->space->polynomials().size() + count > sites) archive.refuse("it has too few sites for its terms");
  plan->covariate_scaling = {.means = stored::finite_reals(archive, "covariates/means", count),
                             .spreads = stored::positive_reals(archive, "covariates/spreads", count)};
  plan->covariates = stored::finite_reals(archive, "covariates/scaled", count * sites);
  plan->iterates = stored_plan_iterates(context, archive, *plan);
  return plan;
}

}  // namespace

void save_fits(ArchiveWriter& archive, std::span<const SurfaceFit> fits) {
  if (fits.empty() || std::ranges::any_of(fits, [&](const SurfaceFit& fit) {
        return fit.state()->plan != fits[0].state()->plan;
      })) {
    throw InputError("a model holds one or more fits from one plan; store those of each plan apart");
  }
  const SurfacePlan::State& plan = *fits[0].state()->plan;
  stored::save_space(archive, *plan.space);
  archive.write_integers("rows/sites", plan.merging.sites);
  archive.write_reals("rows/weights", plan.merging.weights);
  archive.write_texts("rows/names", plan.merging.names);
  archive.write_reals("covariates/means", plan.covariate_scaling.means);
  archive.write_reals("covariates/spreads", plan.covariate_scaling.spreads);
  archive.write_reals("covariates/scaled", plan.covariates, plan.space->functionals().size());

  archive.write_integer("fits/count", std::ssize(fits));
  for (Index k = 0; k < std::ssize(fits); ++k) {
    const Solution& solution = fits[k].state()->solution;
    const std::string group = fit_group(k);
    archive.write_reals(group + "c", solution.representer_coefficients);
    archive.write_reals(group + "d", solution.null_coefficients);
    archive.write_reals(group + "fitted", solution.fitted);
    save_summary(archive, group, solution.summary);
    save_constraints(archive, group, *fits[k].state());
  }
}

std::vector<SurfaceFit> load_fits(const Context& context, const ArchiveReader& archive) {
  const auto plan = load_unfactorised_plan(context, archive);
  const Index sites = plan->space->functionals().size();
  const Index terms = plan->space->polynomials().size() + plan->covariate_scaling.size();
  const Index count = archive.integer("fits/count");
  if (count < 1) archive.refuse("it holds no fit");
  std::vector<SurfaceFit> fits;
  for (Index k = 0; k < count; ++k) {
    const std::string group = fit_group(k);
    Solution solution{.summary = load_summary(archive, group),
                      .representer_coefficients = stored::finite_reals(archive, group + "c", sites),
                      .null_coefficients = stored::finite_reals(archive, group + "d", terms),
                      .fitted = stored::finite_reals(archive, group + "fitted", sites)};
    auto fit = std::make_shared<SurfaceFit::State>(plan, std::move(solution));
    load_constraints(archive, group, *fit);
    fits.emplace_back(std::move(fit));
  }
  return fits;
}

}  // namespace lamina
