#include "drivers/runtime/run.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <exception>
#include <fstream>
#include <thread>

#include "drivers/runtime/launch.hpp"
#include "kernels/cpu/threads.hpp"
#include "lamina/core/build_info.hpp"
#include "lamina/core/limits.hpp"

namespace lamina::cli {
namespace {

/// The bytes that SLURM grants on this node; 0 outside a job, and where the grant is the whole node.
Index slurm_memory() {
  double mebibytes = environment_number("SLURM_MEM_PER_NODE");
  if (mebibytes == 0) {
    double cpus = environment_number("SLURM_CPUS_ON_NODE");
    if (cpus == 0) cpus = std::max(environment_number("SLURM_CPUS_PER_TASK"), 1.0);
    mebibytes = cpus * environment_number("SLURM_MEM_PER_CPU");
  }
  return static_cast<Index>(std::min(mebibytes * 0x1p20, 0x1p62));
}

Index memory_allowed(const Arguments& arguments) {
  const Index asked = arguments.bytes("--memory").value_or(0);
  const Index granted = slurm_memory() / launch().tasks_on_node;
  return asked > 0 && granted > 0 ? std::min(asked, granted) : std::max(asked, granted);
}

BackendKind backend_asked(const Arguments& arguments) {
  const std::string name = arguments.choice("--backend", {"auto", "cpu", "cuda", "kokkos"});
  if (name == "cpu") return BackendKind::cpu;
  if (name == "cuda") return BackendKind::cuda;
  if (name == "kokkos") return BackendKind::kokkos;
  return BackendKind::automatic;
}

/// The cores that this task was granted. Ranks take the least of theirs, since threads alter the last bits of
/// a factorisation, which each repeats.
int threads_granted(const Arguments& arguments) {
  double threads = static_cast<double>(arguments.integer("--threads", 1, limits::threads).value_or(0));
  if (threads == 0) {
    threads = kernels::default_threads();
    // A launcher that binds no task to its cores leaves each the whole node.
    double share = environment_number("SLURM_CPUS_PER_TASK");
    if (share == 0 && launch().tasks_on_node > 1)
      share = std::max(1U, std::thread::hardware_concurrency() / launch().tasks_on_node);
    if (share > 0 && environment_number("OMP_NUM_THREADS") == 0) threads = std::min(threads, share);
  }
  if (launch().ranks)
    threads = std::ranges::min(launch().ranks->gather_everywhere("threads", std::vector{threads}))[0];
  return static_cast<int>(threads);
}

Context make_context(const Arguments& arguments, ProgressDisplay& display, std::shared_ptr<Journal> journal) {
  ContextOptions options{.backend = backend_asked(arguments),
                         .threads = threads_granted(arguments),
                         .memory = memory_allowed(arguments),
                         .ranks = launch().ranks,
                         .journal = std::move(journal)};
  if (!arguments.has("--quiet") && launch().leads()) {
    options.progress = [&display](std::string_view stage, double done) { display.show(stage, done); };
  }
  return Context(std::move(options));
}

/// Tasks of one SLURM step that do not work together may not take turns at a folder either.
void require_own_folder(const std::filesystem::path& folder) {
  std::ifstream summary(folder / io::OutputFolder::summary_name);
  const std::string mark = fmt::format(R"("lone_step": "{}:)", launch().lone_step);
  const std::string own = fmt::format(R"({}{}")", mark, environment_number("SLURM_PROCID"));
  for (std::string line; std::getline(summary, line);) {
    if (line.find(mark) != std::string::npos && line.find(own) == std::string::npos)
      throw InputError(fmt::format("another task has written {}", folder.string()));
  }
}

void claim_folder(const Arguments& arguments, io::OutputOptions options,
                  std::optional<io::OutputFolder>& folder) try {
  if (arguments.has("--config")) options.inputs.emplace_back(arguments.text("--config"));
  folder.emplace(arguments.text("--output", "lamina-" + arguments.command), std::move(options));
  if (!launch().lone_step.empty()) require_own_folder(folder->path());
} catch (const InputError& error) {
  if (launch().lone_step.empty()) throw;
  throw InputError(
      fmt::format("{} (this is one of {} tasks that share no MPI world; start them with srun --mpi=pmix, or "
                  "give each its own -o)",
                  error.what(), environment_number("SLURM_STEP_NUM_TASKS")));
}

/// All that the steps of a search depend on.
std::string search_identity(const Arguments& arguments, std::span<const std::filesystem::path> inputs) {
  std::string identity = version() + " " + arguments.command;
  const std::vector<Option> running = run_options().options;
  for (const auto& [name, values] : arguments.values) {
    if (std::ranges::find(running, name, &Option::name) != running.end()) continue;
    identity += "\n" + name;
    for (const std::string& value : values) identity += " " + value;
  }
  for (const std::filesystem::path& input : inputs) {
    if (input != arguments.text("--plan")) identity += "\n" + io::fingerprint_of(input);
  }
  return identity;
}

}  // namespace

OptionGroup run_options() {
  return {"Running",
          {{.name = "--output",
            .placeholder = "DIR",
            .help = "the folder for the results (default: lamina-COMMAND)",
            .alias = "-o"},
           {"--overwrite", "", "replace earlier results in that folder", Takes::nothing},
           {"--backend", "NAME", "auto (default), cpu, cuda or kokkos; see lamina info"},
           {"--threads", "N", "default: the cores that the process may use"},
           {"--memory", "SIZE", "refuse work that needs more, such as 512M or 8G"},
           {"--config", "FILE", "read options from TOML, as in: grid = 2048"},
           {"--quiet", "", "print only warnings and errors", Takes::nothing}}};
}

Run::Run(const Arguments& arguments, std::vector<std::string> files,
         std::vector<std::filesystem::path> inputs, Others others)
    : command_(arguments.command),
      command_line_(arguments.command_line),
      quiet_(arguments.has("--quiet")),
      ranks_(others == Others::share && launch().ranks ? launch().ranks->size() : 1) {
  const bool overwrite = arguments.has("--overwrite");
  if (launch().leads())
    claim_folder(arguments, {.files = std::move(files), .inputs = inputs, .overwrite = overwrite}, folder_);
  if (others == Others::leave && !part()) throw RankLeaves();
  if (others == Others::share && writes())
    journal_ = std::make_shared<io::FileJournal>(folder().path() / "search.checkpoint",
                                                 search_identity(arguments, inputs),
                                                 overwrite ? io::Replace::any_file : io::Replace::other_work);
  context_ = make_context(arguments, progress_, journal_);
  if (journal_ && journal_->resumed() > 0 && !quiet_)
    print_message("note", fmt::format("resuming after {} steps", journal_->resumed()));
}

// The steps of a search that ended in an error, as for want of memory, would only lead to it again.
Run::~Run() {
  if (journal_ && !parted_ && std::uncaught_exceptions() > 0) journal_->remove();
}

bool Run::part() {
  part_ranks();
  parted_ = true;
  return writes();
}

report::RunRecord Run::record() const {
  return {.command = command_line_,
          .warnings = warnings_,
          .facts = {{"Version", version()},
                    {"Back end", context_.backend_name()},
                    {"Threads", std::to_string(context_.threads())}}};
}

void Run::warn(std::string message) {
  message = with_flags(message);
  progress_.clear();
  if (writes()) print_message("warning", message);
  warnings_.push_back(std::move(message));
}

void Run::finish(Summary summary, std::string_view result) {
  for (const std::string& warning : context_.warnings()) warn(warning);
  summary.fields.insert(summary.fields.begin(), {{"program", "lamina"},
                                                 {"version", version()},
                                                 {"command", command_},
                                                 {"command_line", command_line_},
                                                 {"backend", context_.backend_name()},
                                                 {"ranks", ranks_},
                                                 {"threads", Index{context_.threads()}}});
  if (!launch().lone_step.empty())
    summary.fields.emplace_back("lone_step",
                                fmt::format("{}:{}", launch().lone_step, environment_number("SLURM_PROCID")));
  summary.fields.emplace_back("files", folder().files());
  summary.fields.emplace_back("warnings", warnings_);
  Record seconds;
  for (const auto& [stage, time] : context_.seconds()) seconds.emplace_back(stage, std::optional(time));
  summary.objects.emplace_back("seconds", std::move(seconds));
  folder_.value().commit(io::to_json_text(summary));
  if (journal_) journal_->remove();

  progress_.clear();
  if (!quiet_) fmt::print("{}Report: {}\n", result, (folder().path() / "report.html").string());
}

}  // namespace lamina::cli
