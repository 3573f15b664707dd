#include "lamina/studies/sweep.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <tuple>

#include "drivers/cli/command.hpp"
#include "drivers/runtime/run.hpp"
#include "lamina/core/limits.hpp"
#include "lamina/io/checkpoint.hpp"
#include "lamina/report/sweep_report.hpp"
#include "lamina/studies/sweep_tables.hpp"

namespace lamina::cli {
namespace {

Study study_asked(const Arguments& arguments) {
  constexpr Index most_replicates = 1'000'000'000;
  const std::optional<Index> replicates = arguments.integer("--replicates", 1, most_replicates);
  const std::optional<Index> seed = arguments.integer("--seed", 0, limits::seed);
  const std::filesystem::path path = arguments.text("study");
  Study study = read_study(path);
  if (replicates) study.replicates = *replicates;
  if (seed) study.seed = *seed;
  if (study.title.empty()) study.title = path.filename().string();
  return study;
}

std::shared_ptr<const Experiment> prepare_study(Run& run, const Study& study) {
  const Stage stage(run.context(), "prepare");
  std::vector<std::string> warnings;
  std::shared_ptr<const Experiment> experiment = study.prepare(run.context().alone(), warnings);
  for (std::string& warning : warnings) run.warn(std::move(warning));
  return experiment;
}

/// Such as "setting 2 (noise = 0.1)".
std::vector<std::string> setting_labels(const Experiment& experiment) {
  const std::vector<std::string> factors = experiment.factors();
  std::vector<std::string> labels;
  for (const std::vector<std::string>& values : experiment.settings()) {
    const std::string name = report::setting_name(factors, values);
    labels.push_back(fmt::format("setting {}{}", labels.size(), name.empty() ? "" : " (" + name + ")"));
  }
  return labels;
}

/// Returns how many replicates failed.
Index warn_of_failures(Run& run, const Study& study, const Experiment& experiment,
                       const SweepResults& results) {
  const std::vector<std::string> labels = setting_labels(experiment);
  Index failures = 0;
  for (std::size_t k = 0; k < labels.size(); ++k) {
    const SettingSummary& setting = results.settings[k];
    failures += setting.failures;
    if (setting.failures == 0) continue;
    run.warn(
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

void finish_sweep(Run& run, const Study& study, const Experiment& experiment, const SweepResults& results) {
  const Index failures = warn_of_failures(run, study, experiment, results);
  std::vector<std::string> warnings;
  const auto curves = sweep_curves(run.context().alone(), experiment, study.seed, warnings);
  for (std::string& warning : warnings) run.warn(std::move(warning));
  {
    const Stage stage(run.context(), "report");
    write_setting_table(run.folder().staged("settings.csv"), experiment, study.replicates, results.settings);
    write_curve_table(run.folder().staged("curves.csv"), experiment, curves);
    run.folder().write("report.html",
                       report::sweep_report(study, experiment, results.settings, curves, run.record()));
  }
  const Index settings = std::ssize(results.settings);
  Summary summary{.fields = {{"n", settings * study.replicates},
                             {"solver", std::optional<double>()},
                             {"title", study.title},
                             {"seed", static_cast<Index>(study.seed)},
                             {"settings", settings},
                             {"replicates", study.replicates},
                             {"failures", failures},
                             {"resumed", results.resumed},
                             {"factors", experiment.factors()},
                             {"measures", experiment.measures()}}};
  summary.lists.emplace_back("fits", std::vector<Record>());
  run.finish(std::move(summary), describe_sweep(study, experiment, results, failures));
}

void sweep_study(const Arguments& arguments) {
  const Study study = study_asked(arguments);
  Run run(arguments, {"replicates.csv", "settings.csv", "curves.csv", "report.html"}, study.inputs,
          Run::Others::share);
  const std::shared_ptr<const Experiment> experiment = prepare_study(run, study);
  SweepOptions options{.replicates = study.replicates, .seed = study.seed};
  if (!run.writes()) {
    std::ignore = run_sweep(run.context(), *experiment, options);
    std::ignore = run.part();
    return;
  }
  io::CheckpointFile checkpoint(run.folder().path() / "sweep.checkpoint",
                                sweep_identity(run.context(), study, *experiment),
                                arguments.has("--overwrite") ? io::Replace::any_file : io::Replace::nothing);
  ReplicateTable table(run.folder().staged("replicates.csv"), *experiment);
  options.checkpoint = &checkpoint;
  options.use = [&](const BlockResults& block) { table.add(block); };
  const SweepResults results = run_sweep(run.context(), *experiment, options);
  std::ignore = run.part();
  table.close();
  finish_sweep(run, study, *experiment, results);
  checkpoint.remove();
}

}  // namespace

Command sweep_command() {
  const OptionGroup study{"The study",
                          {{.name = "study",
                            .placeholder = "STUDY",
                            .help = "a TOML file: the experiment and its settings",
                            .required = true},
                           {"--replicates", "N", "of each setting, in place of the file's"},
                           {"--seed", "S", "of the random streams, in place of the file's"}}};
  return {.name = "sweep",
          .purpose = "Run a simulation study, or resume one that was interrupted.",
          .example = "lamina sweep jobs/studies/two_bumps.toml --replicates 10000 -o out",
          .groups = {study, run_options()},
          .run = sweep_study};
}

}  // namespace lamina::cli
