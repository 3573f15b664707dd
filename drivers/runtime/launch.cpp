#include "drivers/runtime/launch.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <ctime>
#include <sstream>

#include "drivers/cli/arguments.hpp"
#include "drivers/cli/console.hpp"
#include "lamina/core/host_memory.hpp"
#ifdef LAMINA_HAVE_MPI
#include "lamina/parallel/mpi_ranks.hpp"
#endif

namespace lamina::cli {
namespace {

Launch this_launch;

std::string environment_text(const char* name) {
  const char* text = std::getenv(name);
  return text == nullptr ? "" : text;
}

/// How many tasks of its step SLURM has put on this node, from a list such as "4(x2),3".
int slurm_tasks_on_node() {
  // Of a step that was started for a shell, only the first task runs it.
  if (environment_number("SLURM_PTY_PORT") > 0) return 0;
  std::istringstream list(environment_text("SLURM_STEP_TASKS_PER_NODE"));
  auto node = static_cast<long>(environment_number("SLURM_NODEID"));
  for (std::string entry; std::getline(list, entry, ',');) {
    const std::size_t times = entry.find("(x");
    node -= times == std::string::npos ? 1 : std::strtol(&entry[times + 2], nullptr, 10);
    if (node < 0) return static_cast<int>(std::strtol(entry.c_str(), nullptr, 10));
  }
  return 0;
}

/// What the launcher says, which holds for tasks that never start MPI too.
NodeShare launched_share() {
  const auto number = [](const char* name) {
    return static_cast<int>(std::min(environment_number(name), 1e6));
  };
  const int gpus = number("SLURM_GPUS_ON_NODE");
  for (const auto& [place, tasks] :
       {std::pair("OMPI_COMM_WORLD_LOCAL_RANK", number("OMPI_COMM_WORLD_LOCAL_SIZE")),
        std::pair("MPI_LOCALRANKID", number("MPI_LOCALNRANKS")),
        std::pair("SLURM_LOCALID", slurm_tasks_on_node())}) {
    if (tasks > 0) return {number(place), tasks, gpus};
  }
  return {.gpus = gpus};
}

#ifdef LAMINA_HAVE_MPI
std::unique_ptr<const MpiRanks> world;

/// What Open MPI's launcher or a PMI, such as MPICH's or SLURM's, says; 0 if none does.
double tasks_launched() {
  return std::max(environment_number("OMPI_COMM_WORLD_SIZE"), environment_number("PMI_SIZE"));
}

bool is_in_mpi_world() {
  if (environment_text("LAMINA_MPI") == "off") return false;
  if (tasks_launched() > 0) return tasks_launched() > 1;
  // These two give no size before MPI starts.
  return !(environment_text("PMIX_RANK") + environment_text("PMI_PORT")).empty() &&
         environment_number("SLURM_STEP_NUM_TASKS") != 1;
}

void join_world(std::span<const std::string> words) {
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  world = std::make_unique<MpiRanks>(MPI_COMM_WORLD);
  if (world->size() > 1)
    this_launch.node = {world->place_on_node(), world->ranks_on_node(), this_launch.node.gpus};
  if (world->size() == 1 && tasks_launched() > 1 &&
      environment_number("OMPI_COMM_WORLD_RANK") + environment_number("PMI_RANK") == 0) {
    print_message("warning", fmt::format("these {} tasks work alone, since their launcher is of another MPI "
                                         "than lamina's, which is {}; use that one's launcher",
                                         tasks_launched(), describe_mpi()));
  }
  // Tasks with command lines of their own have work of their own.
  std::string line;
  for (const std::string& word : words) line += word + '\n';
  const std::vector mine{static_cast<double>(std::hash<std::string>()(line) >> 12U)};
  const std::vector<std::vector<double>> all = world->gather_everywhere("the command line", mine);
  if (world->size() > 1 && std::ranges::count(all, mine) == std::ssize(all)) {
    this_launch.ranks = std::shared_ptr<const Ranks>(std::shared_ptr<void>(), world.get());
  } else {
    world->part();
  }
}

int leave_world(int status, const char* message) {
  using Outcome = MpiRanks::Outcome;
  try {
    if (status == 0) world->part();
  } catch (const RankFailure& failure) {
    status = failure.status;
  } catch (const Error& error) {
    print_message("error", error.what());
    status = 1;
  }
  // Ranks that are deep in their work are not waited for. Lower ranks give up first, so that one speaks.
  const Outcome outcome =
      message == nullptr ? Outcome::other : world->fail(status, 10 + std::min(2 * world->rank(), 20));
  if (outcome != Outcome::other) print_message("error", message);
  if (outcome == Outcome::unheard) MPI_Abort(MPI_COMM_WORLD, status);
  world.reset();
  MPI_Finalize();
  return status;
}
#endif

}  // namespace

double environment_number(const char* name) {
  return std::max(parse_number(environment_text(name)).value_or(0), 0.0);
}

void start_launch([[maybe_unused]] std::span<const std::string> words) {
  this_launch.node = launched_share();
#ifdef LAMINA_HAVE_MPI
  const bool only_tells =
      std::ranges::any_of(
          words,
          [](const std::string& word) { return word == "--help" || word == "-h" || word == "--version"; }) ||
      (!words.empty() && (words[0] == "help" || words[0] == "info" || words[0] == "selftest"));
  if (!only_tells && is_in_mpi_world()) join_world(words);
#endif
  if (!this_launch.ranks && environment_number("SLURM_STEP_NUM_TASKS") > 1)
    this_launch.lone_step = environment_text("SLURM_JOB_ID") + "." + environment_text("SLURM_STEP_ID");
}

const Launch& launch() {
  return this_launch;
}

std::vector<io::Record> costs_by_rank() {
  std::vector<io::Record> records;
#ifdef LAMINA_HAVE_MPI
  if (!this_launch.ranks || world->size() == 1) return records;
  const auto [seconds, bytes] = world->traffic();
  const double all_seconds = static_cast<double>(std::clock()) / CLOCKS_PER_SEC;
  const std::vector mine{all_seconds - seconds, seconds, bytes, static_cast<double>(peak_resident_bytes())};
  for (const std::vector<double>& cost : world->gather("the costs", mine)) {
    records.push_back({{"work_seconds", std::optional(cost[0])},
                       {"message_seconds", std::optional(cost[1])},
                       {"sent_bytes", static_cast<Index>(cost[2])},
                       {"peak_bytes", static_cast<Index>(cost[3])}});
  }
#endif
  return records;
}

void part_ranks() {
#ifdef LAMINA_HAVE_MPI
  if (world) world->part();
#endif
}

int end_launch(int status, const char* message) noexcept {
#ifdef LAMINA_HAVE_MPI
  if (world) return leave_world(status, message);
#endif
  if (message != nullptr) print_message("error", message);
  return status;
}

std::string describe_mpi() {
#ifdef LAMINA_HAVE_MPI
  std::string text(MPI_MAX_LIBRARY_VERSION_STRING, '\0');
  int length = 0;
  MPI_Get_library_version(text.data(), &length);
  text.erase(text.find_first_of(std::string_view(",\n\0", 3)));
  std::ranges::replace(text, '\t', ' ');
  return text;
#else
  return "not built";
#endif
}

}  // namespace lamina::cli
