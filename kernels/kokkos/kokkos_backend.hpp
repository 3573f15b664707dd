#pragma once

#include <memory>

#include "kernels/backend.hpp"

namespace lamina::kernels {

/// Kernels in Kokkos's default execution and memory space; dense algebra by cuSOLVER where that is CUDA, and
/// else by LAPACK on `threads` threads. It starts Kokkos unless the application has. Throws BackendError if
/// it cannot.
[[nodiscard]] std::shared_ptr<const Backend> make_kokkos_backend(int threads);

/// Whether that space is a GPU's. It does not start Kokkos.
[[nodiscard]] bool kokkos_targets_a_device();

}  // namespace lamina::kernels
