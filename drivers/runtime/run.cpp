#include "drivers/runtime/run.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <exception>
#include <thread>

#include "drivers/runtime/launch.hpp"
#include "kernels/cpu/threads.hpp"
#include "lamina/core/build_info.hpp"
#include "lamina/core/host_memory.hpp"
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

/// The least that any rank has, so that all choose alike.
double least_among_ranks(std::string_view step, double mine) {
  if (!launch().ranks) return mine;
  return std::ranges::min(launch().ranks->gather_everywhere(step, std::vector{mine}))[0];
}

/// The tasks on a node divide its memory, or what SLURM grants of it.
Index memory_allowed(const Arguments& arguments) {
  const Index node = slurm_memory() > 0 ? std::min(slurm_memory(), node_memory()) : node_memory();
  const Index share = node / launch().node.tasks;
  const Index allowed = std::min(arguments.bytes("--memory").value_or(share), share);
  return static_cast<Index>(least_among_ranks("memory", static_cast<double>(allowed)));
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
    if (share == 0 && launch().node.tasks > 1)
      share = std::max(1U, std::thread::hardware_concurrency() / launch().node.tasks);
    if (share > 0 && environment_number("OMP_NUM_THREADS") == 0) threads = std::min(threads, share);
  }
  return static_cast<int>(least_among_ranks("threads", threads));
}

Context make_context(const Arguments& arguments, ProgressDisplay& display, std::shared_ptr<Journal> journal) {
  ContextOptions options{.backend = backend_asked(arguments),
                         .threads = threads_granted(arguments),
                         .memory = memory_allowed(arguments),
                         .ranks = launch().ranks,
                         .journal = std::move(journal),
                         .node = launch().node};
  if (!arguments.has("--quiet") && launch().leads()) {
    options.progress = [&display](std::string_view stage, double done) { display.show(stage, done); };
  }
  if (launch().leads()) {
    options.on_warning = [&display](const std::string& warning) {
      display.clear();
      print_message("warning", with_flags(warning));
    };
  }
  return Context(std::move(options));
}

std::string lone_task() {
  return fmt::format("{}:{}", launch().lone_step, environment_number("SLURM_PROCID"));
}

/// Tasks of one SLURM step that do not work together may not take turns at a folder either.
void require_own_folder(const std::filesystem::path& folder) {
  const std::string earlier = io::summary_text(folder / io::OutputFolder::summary_name, "lone_step");
  if (earlier.starts_with(launch().lone_step + ":") && earlier != lone_task())
    throw InputError(fmt::format("another task has written {}", folder.string()));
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
           {"--memory", "SIZE", "refuse work that needs more on a rank, such as 512M or 8G"},
           {"--config", "FILE", "read options from TOML, as in: grid = 2048"},
           {"--quiet", "", "print only warnings and errors", Takes::nothing}}};
}

Run::Run(const Arguments& arguments, std::vector<std::string> files,
         std::vector<std::filesystem::path> inputs, Others others)
    : caller_{.command_line = arguments.command_line,
              .ranks = others == Others::share && launch().ranks ? launch().ranks->size() : 1,
              .spell = with_flags},
      quiet_(arguments.has("--quiet")) {
  if (!launch().lone_step.empty()) caller_.fields.emplace_back("lone_step", lone_task());
  const bool overwrite = arguments.has("--overwrite");
  if (launch().leads())
    claim_folder(arguments, {.files = std::move(files), .inputs = inputs, .overwrite = overwrite}, folder_);
  if (others == Others::leave) part_ranks();
  if (others == Others::leave && !writes()) throw RankLeaves();
  if (others == Others::share && writes())
    journal_ =
        std::make_shared<io::FileJournal>(folder() / "search.checkpoint", search_identity(arguments, inputs),
                                          overwrite ? io::Replace::any_file : io::Replace::other_work);
  context_ = make_context(arguments, progress_, journal_);
  if (journal_ && journal_->resumed() > 0 && !quiet_)
    print_message("note", fmt::format("resuming after {} steps", journal_->resumed()));
}

// The steps of a search that ended in an error, as for want of memory, would only lead to it again.
Run::~Run() {
  if (journal_ && !journal_->is_sound() && std::uncaught_exceptions() > 0) journal_->remove();
}

void Run::finish(const std::function<report::Written(report::Output&)>& write) {
  if (journal_) journal_->searches_done();
  report::Output output(context_, writes() ? &*folder_ : nullptr, caller_);
  report::Written written = write(output);
  if (auto costs = costs_by_rank(); !costs.empty()) written.summary.lists.emplace_back("by_rank", costs);
  part_ranks();
  if (!writes()) return;
  const std::string text = written.text;
  output.commit(std::move(written));
  if (journal_) journal_->remove();
  progress_.clear();
  if (!quiet_) fmt::print("{}Report: {}\n", text, (folder() / "report.html").string());
}

}  // namespace lamina::cli
