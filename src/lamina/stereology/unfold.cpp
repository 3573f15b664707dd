#include "lamina/stereology/unfold.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <mutex>

#include "lamina/core/error.hpp"
#include "lamina/core/random.hpp"
#include "lamina/core/ranks.hpp"
#include "lamina/stereology/detail/size_distribution.hpp"

namespace lamina {
namespace {

UnfoldOptions completed_options(std::span<const double> edges, UnfoldOptions options) {
  const auto disordered = [](double a, double b) { return !(a < b) || !std::isfinite(b); };
  if (edges.size() < 2 || !(edges.front() >= 0) ||
      std::ranges::adjacent_find(edges, disordered) != edges.end())
    throw InputError("the edges of the bins must be two or more finite radii that ascend from 0 or more");
  if (std::ssize(edges) - 1 > most_section_bins)
    throw LimitError(
        fmt::format("there are {} bins; merge them into at most {}", edges.size() - 1, most_section_bins));
  const double largest = options.largest.value_or(edges.back());
  if (!(largest >= edges.back()) || !std::isfinite(largest)) {
    throw InputError(
        fmt::format("the largest radius is {:g}; it must be finite, and reach the last bin's edge, {:g}",
                    largest, edges.back()));
  }
  // The penalty's unit holds up to the eleventh power of the radius.
  if (largest < 1e-15 || largest > 1e15)
    throw InputError(
        fmt::format("radii up to {:g} are beyond 1e-15 to 1e15; give them in other units", largest));
  options.largest = largest;
  if (options.method == UnfoldMethod::automatic) options.method = UnfoldMethod::weighted;
  return options;
}

std::unique_ptr<const SizeEstimator> make_estimator(const Context& context, std::span<const double> edges,
                                                    const UnfoldOptions& options) {
  if (options.method == UnfoldMethod::spline) return make_spline_estimator(context, edges, options);
  if (options.method == UnfoldMethod::emds) return make_emds_estimator(edges, options);
  if (options.method == UnfoldMethod::saltykov) return make_saltykov_estimator(edges, options);
  return make_weighted_estimator(context, edges, options);
}

void check_counts(std::span<const double> counts, std::size_t bins) {
  if (counts.size() != bins)
    throw InputError(fmt::format("there are {} counts for {} bins; give one each", counts.size(), bins));
  for (std::size_t i = 0; i < bins; ++i) {
    if (!(counts[i] >= 0) || !std::isfinite(counts[i]))
      throw InputError(
          fmt::format("the count of bin {} is {}; counts must be finite, and 0 or more", i + 1, counts[i]));
  }
  if (std::ranges::max(counts) == 0) throw InputError("every bin is empty; there are no sections to unfold");
}

/// Pearson's statistic over its degrees of freedom, where chance cannot explain its excess.
void review_dispersion(std::span<const double> counts, double influence, SizeDistribution& found) {
  double statistic = 0;
  double variance = 0;
  double freedom = -influence;
  for (std::size_t i = 0; i < counts.size(); ++i) {
    const double expected = found.refolded[i];
    if (expected < 1) continue;
    statistic += (counts[i] - expected) * (counts[i] - expected) / expected;
    variance += 2 + 1 / expected;
    ++freedom;
  }
  if (!(freedom >= 3) || statistic < freedom + std::max(freedom / 2, 4 * std::sqrt(variance))) return;
  found.dispersion = statistic / freedom;
  found.summary.warnings.push_back(
      fmt::format("the counts scatter {:.1f} times as widely about the fit as those of independent sections "
                  "would, and any bands allow for that; look in the histogram for sizes heaped on favoured "
                  "values, or for runs that the fit misses",
                  std::sqrt(found.dispersion)));
}

/// What the bands need of one fit: the density, and then the mean, deviation, median and number.
std::vector<double> bootstrap_figures(SizeDistribution fit) {
  const double median = fit.quantile(0.5);
  fit.density.insert(fit.density.end(), {fit.mean, fit.deviation, median, fit.number_times_extent});
  return std::move(fit.density);
}

/// The fit to a bootstrap sample. Under `weighted` it is rougher than the estimate, whose lambda is given, so
/// that its scatter also spans the estimate's bias.
SizeDistribution refit(const UnfoldPlan& plan, std::span<const double> counts,
                       const SmoothingOptions& smoothing, double lambda) {
  constexpr double roughening = 10;
  if (plan.method() != UnfoldMethod::weighted) return plan.fit(counts, smoothing);
  try {
    return plan.fit(counts, {.lambda = lambda / roughening});
  } catch (const ConditioningError&) {
    return plan.fit(counts, smoothing);
  }
}

/// A resampled fit has the estimate's bias once more, so the percentiles are moved to centre on the estimate.
SizeBands::Interval central_interval(std::span<const std::vector<double>> samples, std::size_t figure,
                                     double estimate, double level) {
  std::vector<double> values;
  for (const std::vector<double>& sample : samples) values.push_back(sample[figure]);
  std::ranges::sort(values);
  const auto at = [&](double share) {
    const auto size = static_cast<double>(values.size());
    const double place = std::clamp(share * (size + 1) - 1, 0.0, size - 1);
    const auto below = static_cast<std::size_t>(place);
    return std::lerp(values[below], values[std::min(below + 1, values.size() - 1)],
                     place - std::floor(place));
  };
  const double lower = estimate + (at((1 - level) / 2) - at(0.5));
  const bool never_negative = estimate >= 0 && values.front() >= 0;
  return {never_negative ? std::max(lower, 0.0) : lower, estimate + (at((1 + level) / 2) - at(0.5))};
}

SizeBands bands_of(std::vector<std::vector<double>> samples, std::span<const double> estimate, double level) {
  SizeBands bands;
  bands.failed = static_cast<Index>(std::erase(samples, std::vector<double>()));
  if (samples.empty())
    throw NumericalError(
        "no bootstrap sample could be fitted; measure more sections, or do without the bands");
  std::size_t figure = estimate.size();
  for (SizeBands::Interval* interval :
       {&bands.number_times_extent, &bands.median, &bands.deviation, &bands.mean}) {
    --figure;
    *interval = central_interval(samples, figure, estimate[figure], level);
  }
  for (std::size_t i = 0; i < figure; ++i) {
    const auto [lower, upper] = central_interval(samples, i, estimate[i], level);
    bands.lower.push_back(lower);
    bands.upper.push_back(upper);
  }
  return bands;
}

/// Centring can carry a limit out of the range of the radii, and so can a density that is negative in places.
SizeBands within_range(SizeBands bands, double smallest, double largest) {
  const auto confine = [](SizeBands::Interval& interval, double low, double high) {
    interval = {std::clamp(interval.lower, low, high), std::clamp(interval.upper, low, high)};
  };
  confine(bands.mean, smallest, largest);
  confine(bands.median, smallest, largest);
  confine(bands.deviation, 0, (largest - smallest) / 2);
  return bands;
}

/// Ranks take batches, and their threads the samples. Each gives `width` figures, or none if it failed.
std::vector<std::vector<double>> all_samples(const Context& context, Index count, Index width,
                                             const std::function<std::vector<double>(Index)>& resample) {
  constexpr Index batch = 32;
  std::vector<std::vector<double>> samples;
  for (const std::vector<double>& joined :
       share_out(context, "the bootstrap", (count + batch - 1) / batch, [&](Index number) {
         std::vector<std::vector<double>> own(std::min(batch, count - number * batch));
         context.parallel_for(std::ssize(own), [&](Index k) { own[k] = resample(number * batch + k); });
         std::vector<double> figures;
         for (const std::vector<double>& sample : own)
           figures.insert(figures.end(), sample.begin(), sample.end());
         return figures;
       })) {
    for (auto first = joined.begin(); first != joined.end(); first += width)
      samples.emplace_back(first, first + width);
  }
  samples.resize(count);
  return samples;
}

}  // namespace

struct UnfoldPlan::State {
  State(Context plan_context, std::vector<double> plan_edges, UnfoldOptions plan_options)
      : context(std::move(plan_context)),
        edges(std::move(plan_edges)),
        options(completed_options(edges, std::move(plan_options))),
        estimator(make_estimator(context.alone(), edges, options)) {}

  Context context;
  std::vector<double> edges;
  UnfoldOptions options;
  std::unique_ptr<const SizeEstimator> estimator;
  /// For the basis of the first fit.
  mutable std::optional<RadiusTable> table;
  mutable std::once_flag tabulated;
};

UnfoldPlan::UnfoldPlan(const Context& context, std::vector<double> edges, UnfoldOptions options) {
  const Stage stage(context, "plan");
  state_ = std::make_shared<State>(context, std::move(edges), std::move(options));
}

UnfoldMethod UnfoldPlan::method() const {
  return state_->options.method;
}

const std::vector<double>& UnfoldPlan::edges() const {
  return state_->edges;
}

SizeDistribution UnfoldPlan::fit(std::span<const double> counts, const SmoothingOptions& smoothing) const {
  const State& state = *state_;
  check_counts(counts, state.edges.size() - 1);
  const Stage stage(state.context, "unfold");
  SphereIntensity intensity = state.estimator->estimate(counts, smoothing);
  const auto tabulate = [&] {
    return RadiusTable(intensity.basis, state.edges.front(), *state.options.largest);
  };
  std::call_once(state.tabulated, [&] { state.table = tabulate(); });
  std::optional<RadiusTable> own;
  if (!state.table->serves(intensity.basis)) own = tabulate();
  const double influence = intensity.influence.value_or(intensity.summary.edf);
  SizeDistribution found = (own ? *own : *state.table).describe(std::move(intensity));
  review_dispersion(counts, influence, found);
  return found;
}

SizeBands UnfoldPlan::bands(std::span<const double> counts, const SmoothingOptions& smoothing,
                            const BootstrapOptions& options) const {
  constexpr Index most_samples = 100'000;
  if (options.samples < 2 || options.samples > most_samples)
    throw InputError(
        fmt::format("{} bootstrap samples were asked for; give from 2 to {}", options.samples, most_samples));
  if (!(options.level > 0 && options.level < 1))
    throw InputError(fmt::format("the level of the bands is {}; it must lie between 0 and 1", options.level));
  const Stage stage(state_->context, "bootstrap");
  // Faults in the counts or the options come out here, and do not pass for failed samples.
  const SizeDistribution found = fit(counts, smoothing);
  const std::vector<double> estimate = bootstrap_figures(found);
  state_->context.require_memory(8.0 * static_cast<double>(std::ssize(estimate) * options.samples),
                                 "the bootstrap", "take fewer samples");
  const auto resample = [&](Index sample) {
    constexpr std::uint64_t bootstrap_setting = 0xb007;
    RandomStream stream(options.seed, bootstrap_setting, sample);
    std::vector<double> resampled;
    for (const double count : counts)
      resampled.push_back(found.dispersion * static_cast<double>(stream.poisson(count / found.dispersion)));
    try {
      return bootstrap_figures(refit(*this, resampled, smoothing, found.summary.lambda));
    } catch (const Error&) {
      return std::vector<double>();
    }
  };
  return within_range(bands_of(all_samples(state_->context, options.samples, std::ssize(estimate), resample),
                               estimate, options.level),
                      found.radii.front(), found.radii.back());
}

}  // namespace lamina
