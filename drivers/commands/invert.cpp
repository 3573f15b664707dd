#include <fmt/core.h>

#include "drivers/invert_results.hpp"
#include "drivers/smoothing.hpp"

namespace lamina::cli {
namespace {

using report::Inversion;

std::vector<double> spline_along(const BSplineBasis& basis, std::span<const double> coefficients,
                                 std::span<const double> places) {
  std::vector<double> values;
  for (const double t : places) values.push_back(basis.evaluate(coefficients, t));
  return values;
}

InversePlan plan_inversion(const Run& run, const Arguments& arguments, const InvertRequest& request,
                           const std::function<double(double)>& profile) {
  InverseOptions options = request.plan;
  options.profile = profile;
  const std::string covariance =
      arguments.has("--covariance") ? " with " + arguments.text("--covariance") : "";
  return concerning(request.model_file + covariance + (profile ? " at --profile" : ""),
                    [&] { return InversePlan(run.context(), request.experiment.model, options); });
}

/// Returns the plan at the solution.
InversePlan fit_inversion(Run& run, const InvertRequest& request, const InversePlan& plan,
                          Inversion& inversion) {
  InverseFitOptions options = request.fit;
  if (request.loss) options.loss = functionals_of(request.loss->model, plan.basis());
  const std::string& column = request.data.column;
  const std::string loss = request.loss ? ", with " + request.loss->files.front().string() : "";
  const InverseFit fit =
      concerning(fmt::format("{}, column {}{}", request.data_file, in_quotes(column), loss),
                 [&] { return plan.fit(request.data.values, options); });
  for (const std::string& warning : fit.summary.warnings) run.warn(fmt::format("{}: {}", column, warning));
  for (const double t : inversion.places) inversion.estimate.push_back(fit(t));
  inversion.observed = request.data.values;
  inversion.fitted = fit.fitted;
  inversion.smoothing = fit.summary;
  inversion.steps = fit.steps;
  if (fit.summary.active > 0)
    run.warn(
        "the bounds bind, but the standard errors, biases and kernels are those of the estimate without "
        "them");
  if (!fit.summary.sigma) {
    run.warn(fit.summary.lambda == 0 && !plan.eigenvalues().empty()
                 ? "at lambda 0 the data count as exact, so se is 0; give another --lambda if they are noisy"
                 : "the data leave nothing to estimate the noise from, so se is empty; give --sigma");
  }
  return fit.plan;
}

void describe_resolution(const Resolution& resolution, const InvertRequest& request,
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
  for (const double t : request.kernel_places) {
    Inversion::Kernel kernel{.place = t, .impulse_responses = resolution.impulse_responses(t)};
    for (std::size_t form = 0; form < kernel.forms.size(); ++form)
      kernel.forms[form] =
          spline_along(basis, resolution.averaging_kernel(t, static_cast<KernelForm>(form)), places);
    inversion.kernels.push_back(std::move(kernel));
  }
}

/// By the name of the error that each gives.
std::vector<std::pair<std::string, SplinePrior>> priors_of(const io::Experiment& experiment,
                                                           const InversePlan& plan) {
  std::vector<std::pair<std::string, SplinePrior>> priors;
  if (experiment.sobolev_radius) priors.emplace_back("mmse", sobolev_ball(plan, *experiment.sobolev_radius));
  if (const auto& prior = experiment.prior)
    priors.emplace_back("amse", smooth_prior(plan.basis(), prior->mean, prior->deviation, prior->length));
  return priors;
}

void describe_risks(const InvertRequest& request, const InversePlan& plan,
                    const std::optional<Resolution>& resolution, std::optional<double> sigma,
                    Inversion& inversion) {
  const std::vector<double>& places = inversion.places;
  std::optional<OptimalEstimator> optimal;
  for (const auto& [name, prior] : priors_of(request.experiment, plan)) {
    if (!(sigma > 0.0)) {
      throw InputError(
          "a Sobolev radius, a prior and candidates need the size of the noise, which this fit does not "
          "give; give --sigma, with a --lambda above 0");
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
  const io::Experiment& candidates = *request.candidates;
  for (const auto& gain :
       concerning(candidates.files.front().string(), [&] { return optimal->rank(candidates.model); }))
    inversion.candidates.push_back({candidates.names[gain.candidate], gain});
}

Inversion invert(Run& run, const Arguments& arguments, const InvertRequest& request) {
  Inversion inversion{.place_label = request.experiment.place_label,
                      .function_label = request.experiment.function_label,
                      .places = request.places,
                      .names = request.experiment.names,
                      .lower = request.fit.lower,
                      .upper = request.fit.upper};
  InversePlan plan = plan_inversion(run, arguments, request, request.is_design() ? request.profile : nullptr);
  if (!request.is_design()) {
    plan = fit_inversion(run, request, plan, inversion);
    if (request.profile) plan = plan_inversion(run, arguments, request, request.profile);
  } else if (request.has_lambda()) {
    inversion.smoothing =
        concerning(request.model_file, [&] { return plan.smoothing(request.fit.smoothing); });
  }
  const Stage stage(run.context(), "diagnose");
  inversion.eigenvalues = plan.eigenvalues();
  std::optional<double> sigma = request.fit.smoothing.sigma;
  std::optional<Resolution> resolution;
  if (inversion.smoothing) {
    sigma = inversion.smoothing->sigma;
    if (!sigma && inversion.smoothing->lambda == 0 && !inversion.eigenvalues.empty()) sigma = 0;
    resolution.emplace(plan, inversion.smoothing->lambda);
    describe_resolution(*resolution, request, plan.basis(), sigma, inversion);
  }
  describe_risks(request, plan, resolution, sigma, inversion);
  constexpr double least_freedom = 0.005;
  if (!inversion.risks.empty() && inversion.risks.back().signal_freedom < least_freedom) {
    run.warn(
        "the measurements carry no information on the function: it moves them by nothing, or by far less "
        "than their noise; change the experiment");
  }
  return inversion;
}

void run_invert(const Arguments& arguments) {
  const InvertRequest request = read_invert_request(arguments);
  Run run(arguments, invert_files(request), request.inputs);
  for (const std::string& warning : request.warnings) run.warn(warning);
  write_inversion(run, request, invert(run, arguments, request));
}

}  // namespace

Command invert_command() {
  return {.name = "invert",
          .purpose = "Solve an integral equation, and show what its data can resolve.",
          .example = "lamina invert data.csv --value z --kernel kernel.csv --min 0 -o out",
          .groups = invert_options(),
          .run = run_invert};
}

}  // namespace lamina::cli
