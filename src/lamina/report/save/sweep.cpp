#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "lamina/io/checkpoint.hpp"
#include "lamina/report/save.hpp"
#include "lamina/report/sweep_report.hpp"
#include "lamina/studies/sweep_tables.hpp"

namespace lamina::report {
namespace {

std::shared_ptr<const Experiment> prepare_study(Output& output, const Study& study) {
  const Stage stage(output.context(), "prepare");
  std::vector<std::string> warnings;
  std::shared_ptr<const Experiment> experiment = study.prepare(output.context().alone(), warnings);
  for (const std::string& warning : warnings) output.warn(warning);
  return experiment;
}

/// Such as "setting 2 (noise = 0.1)".
std::vector<std::string> setting_labels(const Experiment& experiment) {
  const std::vector<std::string> factors = experiment.factors();
  std::vector<std::string> labels;
  for (const std::vector<std::string>& values : experiment.settings()) {
    const std::string name = setting_name(factors, values);
    labels.push_back(fmt::format("setting {}{}", labels.size(), name.empty() ? "" : " (" + name + ")"));
  }
  return labels;
}

/// Returns how many replicates failed.
Index warn_of_failures(Output& output, const Study& study, const Experiment& experiment,
                       const SweepResults& results) {
  const std::vector<std::string> labels = setting_labels(experiment);
  Index failures = 0;
  for (std::size_t k = 0; k < labels.size(); ++k) {
    const SettingSummary& setting = results.settings[k];
    failures += setting.failures;
    if (setting.failures == 0) continue;
    output.warn(
        fmt::format("{}: {} of {} replicates failed, and its statistics rest on the others; the first: {}",
                    labels[k], setting.failures, study.replicates, setting.first_failure));
  }
  return failures;
}

std::string describe_sweep(const Study& study, const Experiment& experiment, const SweepResults& results,
                           Index failures) {
  constexpr std::size_t most_lines = 20;
  std::string lines = fmt::format("{}: {} x {} replicates, of which {} failed", study.title,
                                  results.settings.size(), study.replicates, failures);
  lines += results.resumed > 0 ? fmt::format("; resumed after {}.\n", results.resumed) : ".\n";
  const std::vector<std::string> labels = setting_labels(experiment);
  const std::vector<std::string> measures = experiment.measures();
  for (std::size_t k = 0; k < std::min(labels.size(), most_lines); ++k) {
    lines += labels[k];
    const char* joint = ": median";
    for (std::size_t m = 0; m < measures.size(); ++m) {
      const MeasureSummary& measure = results.settings[k].measures[m];
      if (measure.count > 0 &&
          (measures[m] == "edf" || measures[m] == "error" || measures[m] == "inefficiency"))
        lines += fmt::format("{} {} {:.4g}", std::exchange(joint, ","), measures[m], measure.median);
    }
    lines += "\n";
  }
  if (labels.size() > most_lines)
    lines += fmt::format("settings.csv has the other {}.\n", labels.size() - most_lines);
  return lines;
}

Written finish_sweep(Output& output, const Study& study, const Experiment& experiment,
                     const SweepResults& results) {
  const Index failures = warn_of_failures(output, study, experiment, results);
  std::vector<std::string> warnings;
  const auto curves = sweep_curves(output.context().alone(), experiment, study.seed, warnings);
  for (const std::string& warning : warnings) output.warn(warning);
  {
    const Stage stage(output.context(), "report");
    write_setting_table(output.folder().staged("settings.csv"), experiment, study.replicates,
                        results.settings);
    write_curve_table(output.folder().staged("curves.csv"), experiment, curves);
    output.folder().write("report.html",
                          sweep_report(study, experiment, results.settings, curves, output.record()));
  }
  const Index settings = std::ssize(results.settings);
  io::Summary summary{.fields = {{"n", settings * study.replicates},
                                 {"solver", std::optional<double>()},
                                 {"title", study.title},
                                 {"seed", static_cast<Index>(study.seed)},
                                 {"settings", settings},
                                 {"replicates", study.replicates},
                                 {"failures", failures},
                                 {"resumed", results.resumed},
                                 {"factors", experiment.factors()},
                                 {"measures", experiment.measures()}}};
  summary.lists.emplace_back("fits", std::vector<io::Record>());
  return {"sweep", std::move(summary), describe_sweep(study, experiment, results, failures)};
}

}  // namespace

FileNames sweep_files() {
  return {"replicates.csv", "settings.csv", "curves.csv", "report.html"};
}

Written run_study(const Study& study, bool afresh, Output& output) {
  const std::shared_ptr<const Experiment> experiment = prepare_study(output, study);
  SweepOptions options{.replicates = study.replicates, .seed = study.seed};
  std::optional<io::CheckpointFile> checkpoint;
  std::optional<ReplicateTable> table;
  if (output.writes()) {
    options.checkpoint = &checkpoint.emplace(output.folder().path() / sweep_checkpoint,
                                             sweep_identity(output.context(), study, *experiment),
                                             afresh ? io::Replace::any_file : io::Replace::nothing);
    table.emplace(output.folder().staged("replicates.csv"), *experiment);
    options.use = [&](const BlockResults& block) { table->add(block); };
  }
  const SweepResults results = run_sweep(output.context(), *experiment, options);
  if (!table) return {};
  table->close();
  return finish_sweep(output, study, *experiment, results);
}

}  // namespace lamina::report
