#pragma once

#include <fmt/format.h>

#include <string>

#include "tests/support/command.hpp"

namespace lamina::testing {

/// Shell text that starts what follows on some ranks of this machine, with a limit on the time. Empty without
/// MPI. tests/ranks_test.sh can ask for another MPI, or for two nodes.
inline std::string on_ranks([[maybe_unused]] int count,
                            [[maybe_unused]] bool two_nodes = environment_or("LAMINA_TEST_NODES", "1") ==
                                                              "2") {
#ifdef LAMINA_MPIEXEC
  const std::string mpiexec = shell_quoted(environment_or("LAMINA_TEST_MPIEXEC", LAMINA_MPIEXEC));
  // Open MPI leaks from plug-ins that are gone by the time a sanitiser looks, so no suppression can name
  // them.
  if (two_nodes) {
    return fmt::format("ASAN_OPTIONS=detect_leaks=0 timeout 600 {} {} {}",
                       shell_quoted(LAMINA_SOURCE_DIR "/tests/two_nodes.sh"), mpiexec, count);
  }
  // Settings for root, for more ranks than cores, and for staying off the network.
  return fmt::format(
      "ASAN_OPTIONS=detect_leaks=0 OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 "
      "OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe "
      "OMPI_MCA_btl=self,vader OMPI_MCA_oob_tcp_if_include=lo "
      "UCX_TLS=self,sm timeout 600 {} -n {}",
      mpiexec, count);
#else
  return {};
#endif
}

}  // namespace lamina::testing
