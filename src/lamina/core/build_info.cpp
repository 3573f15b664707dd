#include "lamina/core/build_info.hpp"

#include <fmt/core.h>

#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/threads.hpp"
#include "kernels/cpu/vectors.hpp"

namespace lamina {

std::string version() {
  return LAMINA_VERSION;
}

BuildInfo build_info() {
  return {.backends = {{"cpu", true, true, fmt::format("{} threads", kernels::default_threads())},
                       {"cuda", false, false, "not built"},
                       {"kokkos", false, false, "not built"}},
          .vector_instructions = kernels::name_of(kernels::best_vectors()),
          .blas = kernels::blas_description(),
          .mpi = "not built"};
}

}  // namespace lamina
