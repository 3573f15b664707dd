#include <fmt/core.h>

#include "drivers/cli/command.hpp"
#include "drivers/smoothing.hpp"
#include "drivers/unfold_results.hpp"

namespace lamina::cli {
namespace {

io::SectionInput read_section_table(Run& run, const io::SectionRequest& request) {
  const Stage stage(run.context(), "read");
  Warnings warnings;
  io::SectionInput input = io::read_sections(request, warnings);
  for (std::string& warning : warnings) run.warn(std::move(warning));
  return input;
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

std::vector<report::SizeStatistic> size_statistics(const SizeDistribution& estimate,
                                                   const std::optional<SizeBands>& bands,
                                                   std::optional<double> extent) {
  using Interval = SizeBands::Interval;
  const auto interval = [&](Interval SizeBands::* member, double divisor = 1) -> std::optional<Interval> {
    if (!bands) return std::nullopt;
    const Interval& limits = (*bands).*member;
    return Interval{limits.lower / divisor, limits.upper / divisor};
  };
  std::vector<report::SizeStatistic> statistics{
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

report::Unfolding unfold_sections(Run& run, const UnfoldSettings& settings, const io::SectionInput& input) {
  const std::vector<double>& counts = input.histogram.counts;
  const UnfoldPlan plan(run.context(), input.histogram.edges, settings.options);
  report::Unfolding unfolding{.probe = settings.options.probe,
                              .method = plan.method(),
                              .histogram = input.histogram,
                              .estimate = plan.fit(counts, settings.smoothing),
                              .level = settings.bootstrap.level};
  for (const std::string& warning : unfolding.estimate.summary.warnings)
    run.warn(fmt::format("{}: {}", input.column, warning));
  if (settings.bootstrap.samples > 0) {
    unfolding.bands = plan.bands(counts, settings.smoothing, settings.bootstrap);
    if (unfolding.bands->failed > 0) {
      run.warn(fmt::format("{}: {} of {} bootstrap samples could not be fitted; the bands rest on the others",
                           input.column, unfolding.bands->failed, settings.bootstrap.samples));
    }
  }
  unfolding.statistics = size_statistics(unfolding.estimate, unfolding.bands, settings.extent);
  return unfolding;
}

void run_unfold(const Arguments& arguments) {
  const UnfoldSettings settings = read_unfold_settings(arguments);
  Run run(arguments, unfold_files(), {settings.request.table}, Run::Others::share);
  const io::SectionInput input = read_section_table(run, settings.request);
  const report::Unfolding unfolding =
      concerning(fmt::format("{}, column {}", settings.request.table.string(), in_quotes(input.column)),
                 [&] { return unfold_sections(run, settings, input); });
  if (run.part()) write_unfolding(run, settings, input, unfolding);
}

}  // namespace

Command unfold_command() {
  return {.name = "unfold",
          .purpose = "Estimate the sizes of spheres from planar sections or chords.",
          .example = "lamina unfold sections.csv --column Area --measure area --area 126 -o out",
          .groups = unfold_options(),
          .run = run_unfold};
}

}  // namespace lamina::cli
