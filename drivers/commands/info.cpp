#include <fmt/format.h>

#include "drivers/cli/command.hpp"
#include "drivers/runtime/launch.hpp"
#include "lamina/core/build_info.hpp"

namespace lamina::cli {
namespace {

std::string describe_backend(const BackendStatus& backend) {
  if (!backend.built) return "not built";
  return fmt::format("built, {} ({})", backend.usable ? "usable" : "not usable", backend.detail);
}

void run_info(const Arguments& /*arguments*/) {
  const BuildInfo info = build_info();
  fmt::print("lamina {}\nback ends:\n", version());
  for (const BackendStatus& backend : info.backends) {
    fmt::print("  {}: {}\n", backend.name, describe_backend(backend));
  }
  fmt::print("vector instructions: {}\nBLAS: {}\nMPI: {}\n", info.vector_instructions, info.blas,
             describe_mpi());
}

}  // namespace

Command info_command() {
  return {.name = "info",
          .purpose = "Show what this build holds, and what of it works on this machine.",
          .example = "lamina info",
          .run = run_info};
}

}  // namespace lamina::cli
