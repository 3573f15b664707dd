#include <fmt/format.h>

#include <cmath>

#include "lamina/io/output/csv_writer.hpp"
#include "lamina/report/draw/text.hpp"
#include "lamina/report/save.hpp"
#include "lamina/report/save/fit_summary.hpp"
#include "lamina/report/unfold_report.hpp"

namespace lamina::report {
namespace {

std::string measure_name(SectionMeasure measure) {
  return measure_names.at(static_cast<std::size_t>(measure));
}

std::string method_name(UnfoldMethod method) {
  return method_names.at(static_cast<std::size_t>(method));
}

void write_size_density(const std::filesystem::path& path, const Unfolding& unfolding) {
  const SizeDistribution& estimate = unfolding.estimate;
  const std::optional<SizeBands>& bands = unfolding.bands;
  io::CsvWriter csv(path, {"radius", "density", "lower", "upper", "cumulative", "volume_density"});
  for (std::size_t i = 0; i < estimate.radii.size(); ++i) {
    csv.number(estimate.radii[i]).number(estimate.density[i]);
    csv.number(bands ? bands->lower[i] : std::nan("")).number(bands ? bands->upper[i] : std::nan(""));
    csv.number(estimate.cumulative[i]).number(estimate.volume_density[i]).end_row();
  }
  csv.close();
}

void write_refolded_counts(const std::filesystem::path& path, const Unfolding& unfolding) {
  const auto& [edges, counts] = unfolding.histogram;
  const std::vector<double> residuals = pearson_residuals(unfolding);
  io::CsvWriter csv(path, {"lower", "upper", "observed", "refolded", "pearson_residual"});
  for (std::size_t i = 0; i < counts.size(); ++i) {
    csv.number(edges[i]).number(edges[i + 1]).number(counts[i]);
    csv.number(unfolding.estimate.refolded[i]).number(residuals[i]).end_row();
  }
  csv.close();
}

/// A method without a lambda has NaN for it, which the files show as null or as an empty cell.
SmoothingSummary written_smoothing(const SizeDistribution& estimate) {
  SmoothingSummary summary = estimate.summary;
  if (estimate.eigenvalue_cut) return summary;
  summary.lambda = summary.penalty = std::nan("");
  for (CurvePoint& point : summary.curve) point.lambda = summary.lambda;
  return summary;
}

Record unfold_fields(const UnfoldSettings& settings, const SectionInput& input, const Unfolding& unfolding) {
  Record fields{{"method", method_name(unfolding.method)},
                {"measure", measure_name(settings.sections.measure)},
                {"sections", std::optional(input.sections)},
                {"undetectable", std::optional(input.undetectable)},
                {"rows_dropped", input.dropped},
                {"bins", std::ssize(unfolding.histogram.counts)},
                {"smallest", std::optional(unfolding.estimate.radii.front())},
                {"largest", std::optional(unfolding.estimate.radii.back())},
                {"n_lambda", unfolding.estimate.eigenvalue_cut},
                {"dispersion", std::optional(unfolding.estimate.dispersion)},
                {"bootstrap", settings.bootstrap.samples},
                {"level", std::optional(settings.bootstrap.level)},
                {"seed", static_cast<Index>(settings.bootstrap.seed)}};
  for (const auto& [key, label, value, interval] : unfolding.statistics) {
    fields.emplace_back(key, std::optional(value));
    if (!interval) continue;
    fields.emplace_back(key + "_lower", std::optional(interval->lower));
    fields.emplace_back(key + "_upper", std::optional(interval->upper));
  }
  return fields;
}

Facts unfold_facts(const UnfoldSettings& settings, const SectionInput& input, const Unfolding& unfolding) {
  return {{"Column", fmt::format("{} ({})", input.column, measure_name(settings.sections.measure))},
          {input.shares ? "Sum of the shares" : "Sections counted", format_number(input.sections)},
          {"Sections below the detection limit", format_number(input.undetectable)},
          {"Rows dropped", std::to_string(input.dropped)},
          {"Bins", std::to_string(unfolding.histogram.counts.size())},
          {"Method", method_name(unfolding.method)},
          {"Bootstrap samples", std::to_string(settings.bootstrap.samples)}};
}

std::string describe_unfolding(const SectionInput& input, const Unfolding& unfolding) {
  const SizeDistribution& estimate = unfolding.estimate;
  const std::string amount = input.shares ? "shares of" : fmt::format("{:.10g}", input.sections);
  std::string lines = fmt::format(
      "Unfolded {} {} in {} bins, for radii from {:.4g} to {:.4g}: method {}, edf {:.1f}.\n", amount,
      unfolding.probe == Probe::line ? "chords" : "sections", unfolding.histogram.counts.size(),
      estimate.radii.front(), estimate.radii.back(), method_name(unfolding.method), estimate.summary.edf);
  for (const auto& [key, label, value, interval] : unfolding.statistics) {
    if (key.find("quantile") != std::string::npos) continue;
    lines += fmt::format("{}: {:.4g}", label, value);
    if (interval) lines += fmt::format(" ({:.4g} to {:.4g})", interval->lower, interval->upper);
    lines += "\n";
  }
  return lines;
}

}  // namespace

std::vector<std::string> unfold_files() {
  return {"density.csv", "histogram.csv", "eigenvalues.csv", "criterion.csv", "report.html"};
}

FileNames files_of(const UnfoldResult& /*result*/) {
  return unfold_files();
}

Written write(const UnfoldResult& result, Output& output) {
  if (!output.writes()) return {};
  output.keep(result.warnings);
  const Unfolding& unfolding = result;
  const UnfoldSettings& settings = result.settings;
  const SectionInput& input = result.input;
  const io::OutputFolder& folder = output.folder();
  const std::vector<ColumnSummary> columns{
      {.value = input.column, .smoothing = written_smoothing(unfolding.estimate)}};
  {
    const Stage stage(output.context(), "write");
    write_size_density(folder.staged("density.csv"), unfolding);
    write_refolded_counts(folder.staged("histogram.csv"), unfolding);
    write_eigenvalues(folder.staged("eigenvalues.csv"), unfolding.estimate.eigenvalues);
    write_criterion(folder.staged("criterion.csv"), columns);
  }
  {
    const Stage stage(output.context(), "report");
    folder.write("report.html",
                 unfold_report(std::filesystem::path(result.source).filename().string(), unfolding,
                               unfold_facts(settings, input, unfolding), output.record()));
  }
  Summary summary = summarise_fits(std::ssize(unfolding.histogram.counts), columns);
  const Record fields = unfold_fields(settings, input, unfolding);
  summary.fields.insert(summary.fields.end(), fields.begin(), fields.end());
  return {"unfold", std::move(summary), describe_unfolding(input, unfolding)};
}

}  // namespace lamina::report
