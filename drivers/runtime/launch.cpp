#include "drivers/runtime/launch.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>

#include "drivers/cli/arguments.hpp"
#include "drivers/cli/console.hpp"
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

#ifdef LAMINA_HAVE_MPI
std::unique_ptr<const MpiRanks> world;

bool is_in_mpi_world() {
  if (environment_text("LAMINA_MPI") == "off") return false;
  for (const char* size : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"}) {
    if (environment_number(size) > 0) return environment_number(size) > 1;
  }
  return !environment_text("PMIX_RANK").empty() && environment_number("SLURM_STEP_NUM_TASKS") != 1;
}

void join_world(std::span<const std::string> words) {
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  world = std::make_unique<MpiRanks>(MPI_COMM_WORLD);
  this_launch.tasks_on_node = world->ranks_on_node();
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
  return text.substr(0, text.find_first_of(std::string_view(",\n\0", 3)));
#else
  return "not built";
#endif
}

}  // namespace lamina::cli
