#pragma once

#include <fmt/core.h>

#include <string>

namespace lamina::testing {

/// Shell text that starts what follows on some ranks of this machine, with a limit on the time. Empty without
/// MPI.
inline std::string on_ranks([[maybe_unused]] int count) {
#ifdef LAMINA_MPIEXEC
  // Open MPI's settings for root, for more ranks than cores, and for staying off the network. It leaks from
  // plug-ins that are gone by the time a sanitiser looks, so no suppression can name them.
  return fmt::format(
      "ASAN_OPTIONS=detect_leaks=0 OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 "
      "OMPI_MCA_rmaps_base_oversubscribe=1 "
      "OMPI_MCA_btl=self,vader OMPI_MCA_oob_tcp_if_include=lo timeout 300 '{}' -n {}",
      LAMINA_MPIEXEC, count);
#else
  return {};
#endif
}

}  // namespace lamina::testing
