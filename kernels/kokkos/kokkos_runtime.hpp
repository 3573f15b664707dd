#pragma once

#include <functional>
#include <string_view>

#include "kernels/memory.hpp"

// Kokkos runs once in a process, so all Kokkos back ends share what is here.
namespace lamina::kernels {

/// Starts Kokkos unless it is running, and then finalises it at exit. Throws BackendError if it cannot start,
/// or has been finalised.
void start_kokkos();

/// Calls `work` while no other thread of lamina's is in Kokkos, with the device idle before and after. Throws
/// BackendError, with `doing` in its message, if Kokkos fails or has been finalised.
void with_kokkos(std::string_view doing, const std::function<void()>& work);

/// The default memory space, always reached by copies. What is still allocated when Kokkos is finalised is
/// freed then, and releasing it later does nothing.
[[nodiscard]] MemoryHandle kokkos_memory();

}  // namespace lamina::kernels
