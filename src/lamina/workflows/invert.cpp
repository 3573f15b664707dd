#include "lamina/workflows/invert.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "lamina/workflows/detail/job.hpp"

namespace lamina {
namespace {

std::vector<double> spline_along(const BSplineBasis& basis, std::span<const double> coefficients,
                                 std::span<const double> places) {
  std::vector<double> values;
  for (const double t : places) values.push_back(basis.evaluate(coefficients, t));
  return values;
}

InversePlan plan_inversion(const Job& job, const InvertData& request, Index basis,
                           const std::function<double(double)>& profile) {
  InverseOptions options{.basis = basis};
  options.weights = request.data.weights;
  options.covariance = request.covariance;
  options.profile = profile;
  const std::string covariance =
      request.covariance_source.empty() ? "" : " with " + request.covariance_source;
  return concerning(request.experiment.source + covariance + (profile ? " at `profile`" : ""),
                    [&] { return InversePlan(job.context(), request.experiment.model, options); });
}

/// Returns the plan at the solution.
InversePlan fit_inversion(Job& job, const InvertData& request, const InversePlan& plan,
                          InverseFitOptions options, Inversion& inversion) {
  if (request.loss) options.loss = functionals_of(request.loss->model, plan.basis());
  const std::string& column = request.data.column;
  const std::string loss = request.loss ? ", with " + request.loss->source : "";
  const InverseFit fit = concerning(fmt::format("{}, column {}{}", request.source, in_quotes(column), loss),
                                    [&] { return plan.fit(request.data.values, options); });
  for (const std::string& warning : fit.summary.warnings) job.warn(fmt::format("{}: {}", column, warning));
  for (const double t : inversion.places) inversion.estimate.push_back(fit(t));
  inversion.observed = request.data.values;
  inversion.fitted = fit.fitted;
  inversion.smoothing = fit.summary;
  inversion.steps = fit.steps;
  if (fit.summary.active > 0)
    job.warn(
        "the bounds bind, but the standard errors, biases and kernels are those of the estimate without "
        "them");
  if (!fit.summary.sigma) {
    job.warn(fit.summary.lambda == 0 && !plan.eigenvalues().empty()
                 ? "at lambda 0 the data count as exact, so se is 0; give another `lambda` if they are noisy"
                 : "the data leave nothing to estimate the noise from, so se is empty; give `sigma`");
  }
  return fit.plan;
}

void describe_resolution(const Resolution& resolution, std::span<const double> kernel_places,
                         const BSplineBasis& basis, std::optional<double> sigma, Inversion& inversion) {
  const std::vector<double>& places = inversion.places;
  if (sigma) {
    for (const double error : resolution.standard_errors(places))
      inversion.standard_error.push_back(*sigma * error);
  }
  inversion.maximum_bias = resolution.maximum_bias(places);
  for (const auto& [centre, spread, skewness] : resolution.shapes(places)) {
    inversion.centre.push_back(centre);
    inversion.spread.push_back(spread);
    inversion.skewness.push_back(skewness);
  }
  for (const double t : kernel_places) {
    Inversion::Kernel kernel{.place = t, .impulse_responses = resolution.impulse_responses(t)};
    for (std::size_t form = 0; form < kernel.forms.size(); ++form)
      kernel.forms[form] =
          spline_along(basis, resolution.averaging_kernel(t, static_cast<KernelForm>(form)), places);
    inversion.kernels.push_back(std::move(kernel));
  }
}

/// By the name of the error that each gives.
std::vector<std::pair<std::string, SplinePrior>> priors_of(const InverseExperiment& experiment,
                                                           const InversePlan& plan) {
  std::vector<std::pair<std::string, SplinePrior>> priors;
  if (experiment.sobolev_radius) priors.emplace_back("mmse", sobolev_ball(plan, *experiment.sobolev_radius));
  if (const auto& prior = experiment.prior)
    priors.emplace_back("amse", smooth_prior(plan.basis(), prior->mean, prior->deviation, prior->length));
  return priors;
}

void describe_risks(const InvertData& request, const InversePlan& plan,
                    const std::optional<Resolution>& resolution, std::optional<double> sigma,
                    Inversion& inversion) {
  const std::vector<double>& places = inversion.places;
  std::optional<OptimalEstimator> optimal;
  for (const auto& [name, prior] : priors_of(request.experiment, plan)) {
    if (!(sigma > 0.0)) {
      throw InputError(
          "a Sobolev radius, a prior and candidates need the size of the noise, which this fit does not "
          "give; give `sigma`, with a `lambda` above 0");
    }
    optimal.emplace(plan, prior, *sigma);
    Inversion::Risk risk{.name = name,
                         .optimal_error = optimal->mean_squared_errors(places),
                         .integrated_error = optimal->integrated_error(),
                         .signal_freedom = optimal->signal_freedom()};
    if (resolution) {
      risk.bias = resolution->average_bias(places, prior);
      risk.error = resolution->mean_squared_errors(places, prior, *sigma);
    }
    if (!request.is_design())
      risk.optimal_estimate = spline_along(plan.basis(), optimal->estimate(request.data.values), places);
    inversion.risks.push_back(std::move(risk));
  }
  if (!request.candidates || !optimal) return;
  const InverseExperiment& candidates = *request.candidates;
  for (const auto& gain : concerning(candidates.source, [&] { return optimal->rank(candidates.model); }))
    inversion.candidates.push_back({candidates.names[gain.candidate], gain});
}

void require_consistent(const InvertData& given, const InvertOptions& options) {
  const ForwardModel& model = given.experiment.model;
  if (given.is_design() && !options.smoothing.sigma)
    throw InputError("a design needs `sigma`; give the noise's standard deviation, or data and `value`");
  if (given.is_design() && options.smoothing.criterion) {
    throw InputError(
        fmt::format("`lambda` cannot be '{}'; give a number, as a design has no data to choose it by",
                    name_of(*options.smoothing.criterion)));
  }
  require_option("sobolev_radius", options.sobolev_radius, options.sobolev_radius > 0.0, "a number above 0");
  require_option("points", static_cast<double>(options.points), options.points >= 2, "2 or more");
  if (given.profile && !model.start)
    throw InputError(
        "`profile` has no bearing on a linear model, whose diagnostics hold for any function; leave it out");
  if (given.loss && (given.loss->model.low < model.low || given.loss->model.high > model.high)) {
    throw InputError(fmt::format("{}: s must lie within the model's domain, {} to {}", given.loss->source,
                                 model.low, model.high));
  }
  if (!options.kernels_at.empty() && !has_estimator(given, options))
    throw InputError("`kernels_at` needs an estimator; in a design, give `lambda` or `edf`");
  for (const double place : options.kernels_at) {
    require_option("kernels_at", place, place >= model.low && place <= model.high,
                   fmt::format("places from {} to {}", model.low, model.high));
  }
}

/// Cuts the experiment down to the data that are kept, and says how large the function may be if that is
/// needed.
void settle_experiment(Job& job, InvertData& given, const InvertOptions& options) {
  InverseExperiment& experiment = given.experiment;
  std::vector<Index>& kept = given.data.kept;
  if (kept.empty()) {
    kept.resize(experiment.model.size);
    std::iota(kept.begin(), kept.end(), Index{0});
  }
  if (std::ssize(kept) < experiment.model.size) {
    experiment.model = selected_data(std::move(experiment.model), kept);
    for (std::size_t i = 0; i < kept.size(); ++i) experiment.names[i] = experiment.names[kept[i]];
    experiment.names.resize(kept.size());
  }
  if (options.sobolev_radius) experiment.sobolev_radius = options.sobolev_radius;
  if ((given.is_design() || given.candidates) && !experiment.prior && !experiment.sobolev_radius) {
    experiment.sobolev_radius = 1;
    job.warn(
        "nothing says how large the function may be, so errors are for a Sobolev norm of 1; give "
        "`sobolev_radius` or `prior`");
  }
}

Inversion solve_and_diagnose(Job& job, const InvertData& request, const InvertOptions& options) {
  const ForwardModel& model = request.experiment.model;
  InverseFitOptions fit{.smoothing = options.smoothing.resolve()};
  const Constraints bounds = options.bounds.resolve();
  if (bounds.lower) fit.lower = bounds.lower->value;
  if (bounds.upper) fit.upper = bounds.upper->value;
  std::vector<double> places(options.points);
  for (Index k = 0; k < options.points; ++k)
    places[k] =
        std::lerp(model.low, model.high, static_cast<double>(k) / static_cast<double>(options.points - 1));
  std::vector<double> kernel_places = options.kernels_at;
  if (kernel_places.empty()) {
    for (const double share : {0.1, 0.3, 0.5, 0.7, 0.9})
      kernel_places.push_back(std::lerp(model.low, model.high, share));
  }

  Inversion inversion{.place_label = request.experiment.place_label,
                      .function_label = request.experiment.function_label,
                      .places = places,
                      .names = request.experiment.names,
                      .lower = fit.lower,
                      .upper = fit.upper};
  InversePlan plan =
      plan_inversion(job, request, options.basis, request.is_design() ? request.profile : nullptr);
  if (!request.is_design()) {
    plan = fit_inversion(job, request, plan, fit, inversion);
    if (request.profile) plan = plan_inversion(job, request, options.basis, request.profile);
  } else if (has_estimator(request, options)) {
    inversion.smoothing =
        concerning(request.experiment.source, [&] { return plan.smoothing(fit.smoothing); });
  }
  const Stage stage(job.context(), "diagnose");
  inversion.eigenvalues = plan.eigenvalues();
  std::optional<double> sigma = fit.smoothing.sigma;
  std::optional<Resolution> resolution;
  if (inversion.smoothing) {
    sigma = inversion.smoothing->sigma;
    if (!sigma && inversion.smoothing->lambda == 0 && !inversion.eigenvalues.empty()) sigma = 0;
    resolution.emplace(plan, inversion.smoothing->lambda);
    describe_resolution(*resolution, kernel_places, plan.basis(), sigma, inversion);
  }
  describe_risks(request, plan, resolution, sigma, inversion);
  constexpr double least_freedom = 0.005;
  if (!inversion.risks.empty() && inversion.risks.back().signal_freedom < least_freedom) {
    job.warn(
        "the measurements carry no information on the function: it moves them by nothing, or by far less "
        "than their noise; change the experiment");
  }
  return inversion;
}

}  // namespace

InvertResult invert(const Context& context, InvertData given, const InvertOptions& options) {
  require_consistent(given, options);
  InvertResult result{{}, std::move(given), options};
  Job job(context, result.warnings);
  job.warn_each(result.given.notes);
  settle_experiment(job, result.given, options);
  static_cast<Inversion&>(result) = solve_and_diagnose(job, result.given, options);
  return result;
}

}  // namespace lamina
