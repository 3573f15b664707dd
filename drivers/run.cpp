#include "drivers/run.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>

#include "lamina/core/build_info.hpp"
#include "lamina/core/limits.hpp"

namespace lamina::cli {
namespace {

/// The positive number in an environment variable, or else 0.
double environment_number(const char* name) {
  const char* text = std::getenv(name);
  return text == nullptr ? 0 : std::max(parse_number(text).value_or(0), 0.0);
}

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
  const Index granted = slurm_memory();
  return asked > 0 && granted > 0 ? std::min(asked, granted) : std::max(asked, granted);
}

BackendKind backend_asked(const Arguments& arguments) {
  const std::string name = arguments.choice("--backend", {"auto", "cpu", "cuda", "kokkos"});
  if (name == "cpu") return BackendKind::cpu;
  if (name == "cuda") return BackendKind::cuda;
  if (name == "kokkos") return BackendKind::kokkos;
  return BackendKind::automatic;
}

Context make_context(const Arguments& arguments, ProgressDisplay& display) {
  ContextOptions options{
      .backend = backend_asked(arguments),
      .threads = static_cast<int>(arguments.integer("--threads", 1, limits::threads).value_or(0)),
      .memory = memory_allowed(arguments)};
  if (!arguments.has("--quiet")) {
    options.progress = [&display](std::string_view stage, double done) { display.show(stage, done); };
  }
  return Context(std::move(options));
}

io::OutputFolder claim_folder(const Arguments& arguments, std::vector<std::string> files,
                              std::vector<std::filesystem::path> inputs) {
  if (arguments.has("--config")) inputs.emplace_back(arguments.text("--config"));
  return {
      arguments.text("--output", "lamina-" + arguments.command),
      {.files = std::move(files), .inputs = std::move(inputs), .overwrite = arguments.has("--overwrite")}};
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
         std::vector<std::filesystem::path> inputs)
    : command_(arguments.command),
      command_line_(arguments.command_line),
      quiet_(arguments.has("--quiet")),
      context_(make_context(arguments, progress_)),
      folder_(claim_folder(arguments, std::move(files), std::move(inputs))) {}

report::RunRecord Run::record() const {
  return {.command = command_line_,
          .warnings = warnings_,
          .facts = {{"Version", version()},
                    {"Back end", context_.backend_name()},
                    {"Threads", std::to_string(context_.threads())}}};
}

void Run::warn(std::string message) {
  progress_.clear();
  print_message("warning", message);
  warnings_.push_back(std::move(message));
}

void Run::finish(Summary summary, std::string_view result) {
  for (const std::string& warning : context_.warnings()) warn(warning);
  summary.fields.insert(summary.fields.begin(), {{"program", "lamina"},
                                                 {"version", version()},
                                                 {"command", command_},
                                                 {"command_line", command_line_},
                                                 {"backend", context_.backend_name()},
                                                 {"ranks", Index{1}},
                                                 {"threads", Index{context_.threads()}}});
  summary.fields.emplace_back("files", folder_.files());
  summary.fields.emplace_back("warnings", warnings_);
  Record seconds;
  for (const auto& [stage, time] : context_.seconds()) seconds.emplace_back(stage, std::optional(time));
  summary.objects.emplace_back("seconds", std::move(seconds));
  folder_.commit(to_json_text(summary));

  progress_.clear();
  if (!quiet_) fmt::print("{}Report: {}\n", result, (folder_.path() / "report.html").string());
}

}  // namespace lamina::cli
