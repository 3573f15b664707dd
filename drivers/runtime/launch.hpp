#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "lamina/core/ranks.hpp"
#include "lamina/io/output/summary.hpp"

// How this process was started: alone, or as one task of mpirun or srun.
namespace lamina::cli {

struct Launch {
  /// Null unless several tasks share an MPI world and a command line.
  std::shared_ptr<const Ranks> ranks;
  /// The tasks that share this node's cores, memory and GPUs.
  NodeShare node;
  /// "JOB.STEP" for one of several SLURM tasks that do not work together; else empty.
  std::string lone_step;

  /// Whether this process speaks and writes.
  [[nodiscard]] bool leads() const { return !ranks || ranks->rank() == 0; }
};

/// The positive number in an environment variable, or else 0.
[[nodiscard]] double environment_number(const char* name);

/// Starts MPI if a launcher started several tasks, so that a run alone never pays for it.
void start_launch(std::span<const std::string> words);
[[nodiscard]] const Launch& launch();
/// Collective: on the first rank, what each has spent so far. Nothing unless ranks work together.
[[nodiscard]] std::vector<io::Record> costs_by_rank();
/// From here on each rank works alone.
void part_ranks();
/// Prints the message of a failure, which is a status other than 0, once in the whole job. Ends MPI, and
/// returns the status to exit with.
[[nodiscard]] int end_launch(int status, const char* message) noexcept;

/// The library's name and version, or "not built".
[[nodiscard]] std::string describe_mpi();

}  // namespace lamina::cli
