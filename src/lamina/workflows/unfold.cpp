#include "lamina/workflows/unfold.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <tuple>

#include "lamina/core/table/number.hpp"
#include "lamina/stereology/section_checks.hpp"
#include "lamina/workflows/detail/job.hpp"

namespace lamina {
namespace {

/// The shapes need no normalising: only their span matters.
std::function<double(double)> prior_shape(const std::string& text) {
  if (text.empty()) return {};
  const std::string name = text.substr(0, text.find(':'));
  std::vector<double> numbers;
  for (std::size_t start = name.size(); start < text.size();) {
    const std::size_t end = std::min(text.find(',', start + 1), text.size());
    const std::size_t first = start + (text[start + 1] == '+' ? 2 : 1);
    numbers.push_back(read_plain_number(text.substr(first, end - first)).value_or(0));
    start = end;
  }
  const std::size_t wanted = name == "exponential" ? 1 : 2;
  if (numbers.size() == wanted && std::ranges::min(numbers) > 0) {
    const double size = numbers.front();
    const double spread = numbers.back();
    const auto bell = [spread](double offset) { return std::exp(-std::pow(offset / spread, 2) / 2); };
    if (name == "exponential") return [=](double r) { return std::exp(-r / size); };
    if (name == "normal") return [=](double r) { return bell(r - size); };
    if (name == "lognormal") return [=](double r) { return r > 0 ? bell(std::log(r / size)) * size / r : 0; };
  }
  throw InputError(
      fmt::format("`prior` cannot be {}; give exponential:SCALE, normal:MEAN,SD or lognormal:MEDIAN,SIGMA, "
                  "with numbers above 0",
                  in_quotes(text)));
}

void require_method_takes(const UnfoldSettings& settings) {
  const UnfoldMethod method = settings.sections.method;
  const LambdaChoice& smoothing = settings.smoothing;
  const auto forbid = [&](bool given, const char* option, const char* reason) {
    if (!given) return;
    throw InputError(fmt::format("`{}` cannot go with `method {}`; {}", option,
                                 method_names.at(static_cast<std::size_t>(method)), reason));
  };
  const bool has_lambda = smoothing.lambda || smoothing.criterion;
  if (method == UnfoldMethod::saltykov) {
    const char* reason = "only `bins` smooths its estimate";
    forbid(has_lambda, "lambda", reason);
    forbid(smoothing.edf.has_value(), "edf", reason);
    forbid(settings.order != 0, "order", reason);
    forbid(settings.basis != 0, "basis", reason);
    forbid(!settings.prior.empty(), "prior", reason);
  }
  if (method == UnfoldMethod::emds) {
    forbid(has_lambda, "lambda", "`edf` sets its smoothing");
    forbid(!settings.prior.empty(), "prior", "use weighted or spline");
  }
  if (smoothing.criterion == Criterion::loo || smoothing.criterion == Criterion::cp) {
    throw InputError(
        fmt::format("`lambda` cannot be '{}'; give auto, gcv, gml, or a number that is not negative",
                    name_of(*smoothing.criterion)));
  }
}

/// The mean radius when each sphere counts by its volume, by the trapezoidal rule.
double volume_mean(const SizeDistribution& estimate) {
  double moment = 0;
  double mass = 0;
  for (std::size_t i = 0; i < estimate.radii.size(); ++i) {
    const double share = (i == 0 || i + 1 == estimate.radii.size() ? 0.5 : 1) * estimate.volume_density[i];
    moment += share * estimate.radii[i];
    mass += share;
  }
  return moment / mass;
}

std::vector<SizeStatistic> size_statistics(const SizeDistribution& estimate,
                                           const std::optional<SizeBands>& bands,
                                           std::optional<double> extent) {
  using Interval = SizeBands::Interval;
  const auto interval = [&](Interval SizeBands::* member, double divisor = 1) -> std::optional<Interval> {
    if (!bands) return std::nullopt;
    const Interval& limits = (*bands).*member;
    return Interval{limits.lower / divisor, limits.upper / divisor};
  };
  std::vector<SizeStatistic> statistics{
      {"mean", "Mean radius", estimate.mean, interval(&SizeBands::mean)},
      {"deviation", "Standard deviation", estimate.deviation, interval(&SizeBands::deviation)},
      {"quantile_10", "10% quantile", estimate.quantile(0.1)},
      {"median", "Median radius", estimate.quantile(0.5), interval(&SizeBands::median)},
      {"quantile_90", "90% quantile", estimate.quantile(0.9)},
      {"volume_mean", "Mean radius by volume", volume_mean(estimate)},
      {"volume_quantile_10", "10% quantile by volume", estimate.volume_quantile(0.1)},
      {"volume_median", "Median radius by volume", estimate.volume_quantile(0.5)},
      {"volume_quantile_90", "90% quantile by volume", estimate.volume_quantile(0.9)}};
  if (extent) {
    statistics.push_back({"number_per_volume", "Number per unit volume",
                          estimate.number_times_extent / *extent,
                          interval(&SizeBands::number_times_extent, *extent)});
  }
  return statistics;
}

/// The methods smooth by the size of the counts, so percentages and shares of 1 are fitted at one total.
SizeDistribution fit_shares(const UnfoldPlan& plan, const SectionInput& input,
                            const SmoothingOptions& smoothing) {
  SizeDistribution found = plan.fit(as_nominal_counts(input.histogram).counts, smoothing);
  const double scale = input.sections / nominal_sections;
  for (double& count : found.refolded) count *= scale;
  found.number_times_extent *= scale;
  // Nothing says how much shares should scatter. That warning comes last.
  if (found.dispersion > 1) found.summary.warnings.pop_back();
  found.dispersion = 1;
  return found;
}

Unfolding unfold_sections(Job& job, const UnfoldSettings& settings, const SectionInput& input) {
  const std::vector<double>& counts = input.histogram.counts;
  const SectionRequest& request = settings.sections;
  const SmoothingOptions smoothing = settings.smoothing.resolve();
  const Probe probe = probe_of(request.measure);
  const UnfoldPlan plan(job.context(), input.histogram.edges,
                        {.probe = probe,
                         .method = request.method,
                         .largest = request.largest,
                         .order = settings.order,
                         .prior_shape = prior_shape(settings.prior),
                         .basis = settings.basis});
  Unfolding unfolding{
      .probe = probe,
      .method = plan.method(),
      .histogram = input.histogram,
      .estimate = input.shares ? fit_shares(plan, input, smoothing) : plan.fit(counts, smoothing),
      .level = settings.bootstrap.level};
  for (const std::string& warning : unfolding.estimate.summary.warnings)
    job.warn(fmt::format("{}: {}", input.column, warning));
  if (settings.bootstrap.samples > 0) {
    unfolding.bands = plan.bands(counts, smoothing, settings.bootstrap);
    if (unfolding.bands->failed > 0) {
      job.warn(fmt::format("{}: {} of {} bootstrap samples could not be fitted; the bands rest on the others",
                           input.column, unfolding.bands->failed, settings.bootstrap.samples));
    }
  }
  unfolding.statistics =
      size_statistics(unfolding.estimate, unfolding.bands, settings.area ? settings.area : settings.length);
  return unfolding;
}

}  // namespace

std::vector<double> pearson_residuals(const Unfolding& unfolding) {
  std::vector<double> residuals = unfolding.histogram.counts;
  for (std::size_t i = 0; i < residuals.size(); ++i) {
    const double expected = unfolding.estimate.refolded[i];
    residuals[i] = expected > 0 ? (residuals[i] - expected) / std::sqrt(expected) : std::nan("");
  }
  return residuals;
}

void validate(const UnfoldSettings& settings) {
  const SectionRequest& request = settings.sections;
  if (request.counts.empty() && !request.upper.empty())
    throw InputError("`upper` needs `counts`; name the column of the bins' counts");
  if (request.bins != 0 && !request.counts.empty())
    throw InputError("`bins` and `counts` cannot go together; a histogram keeps its own bins");
  require_option("largest", request.largest, request.largest > 0.0, "a number above 0");
  require_option("smallest", request.smallest, request.smallest >= 0.0, "a radius of 0 or more");
  require_option("smallest", request.smallest, request.smallest < request.largest.value_or(INFINITY),
                 "less than `largest`");
  std::ignore = prior_shape(settings.prior);
  require_method_takes(settings);
  std::ignore = settings.smoothing.resolve();
  const BootstrapOptions& bootstrap = settings.bootstrap;
  require_option("bootstrap", 1, bootstrap.samples != 1, "2 or more, or 0 for no bands");
  require_option("level", bootstrap.level, bootstrap.level > 0 && bootstrap.level < 1,
                 "a share such as 0.95");
  const bool chords = probe_of(request.measure) == Probe::line;
  if (chords && settings.area)
    throw InputError("`area` is for planar sections; for chords, give the length of the lines with `length`");
  if (!chords && settings.length)
    throw InputError("`length` is for chords; for planar sections, give the area examined with `area`");
  require_option("area", settings.area, settings.area > 0.0, "a number above 0");
  require_option("length", settings.length, settings.length > 0.0, "a number above 0");
}

UnfoldResult unfold(const Context& context, Table table, const UnfoldSettings& settings) {
  validate(settings);
  UnfoldResult result{{}, settings, table.source()};
  Job job(context, result.warnings);
  {
    const Stage stage(context, "read");
    Warnings warnings = table.notes;
    result.input = prepare_sections(Table(std::move(table)), settings.sections, warnings);
    job.warn_each(warnings);
  }
  if (result.input.shares) {
    result.settings.bootstrap.samples = 0;
    result.settings.area = result.settings.length = std::nullopt;
  }
  static_cast<Unfolding&>(result) =
      concerning(fmt::format("{}, column {}", result.source, in_quotes(result.input.column)),
                 [&] { return unfold_sections(job, result.settings, result.input); });
  return result;
}

}  // namespace lamina
