#include "drivers/runtime/run.hpp"
#include "lamina/core/limits.hpp"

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

void sweep_study(const Arguments& arguments) {
  const Study study = study_asked(arguments);
  Run run(arguments, report::sweep_files(), study.inputs, Run::Others::share);
  run.finish(
      [&](report::Output& output) { return report::run_study(study, arguments.has("--overwrite"), output); });
  std::error_code absent;
  if (run.writes()) std::filesystem::remove(run.folder() / report::sweep_checkpoint, absent);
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
