#include "kernels/kokkos/kokkos_runtime.hpp"

#include <Kokkos_Core.hpp>
#include <array>
#include <cstdlib>
#include <limits>
#include <mutex>
#include <string>
#include <tuple>
#include <unordered_set>
#include <utility>

#include "kernels/backends.hpp"
#include "kernels/cpu/threads.hpp"
#if defined(KOKKOS_ENABLE_CUDA) && defined(LAMINA_HAVE_CUDA)
#include "kernels/cuda/cuda_calls.hpp"
#endif

static_assert(KOKKOS_VERSION >= 30400, "lamina needs Kokkos 3.4 or later; or set LAMINA_KOKKOS=OFF");

namespace lamina::kernels {
namespace {

using MemorySpace = Kokkos::DefaultExecutionSpace::memory_space;
template <class Byte, class Space>
using Bytes = Kokkos::View<Byte*, Kokkos::LayoutRight, Space, Kokkos::MemoryTraits<Kokkos::Unmanaged>>;

struct Runtime {
  std::mutex mutex;
  bool joined = false;
  bool finalised = false;
  std::unordered_set<void*> allocations;
};

/// Never destroyed, since arrays with static lifetimes are released during exit.
Runtime& runtime() {
  static auto* const shared = new Runtime;
  return *shared;
}

/// Each host thread has a current device of its own.
void select_device() {
#if defined(KOKKOS_ENABLE_CUDA)
  const cudaError_t status = cudaSetDevice(Kokkos::DefaultExecutionSpace().cuda_device());
  if (status != cudaSuccess) throw BackendError(cudaGetErrorString(status));
#elif defined(KOKKOS_ENABLE_HIP)
  const hipError_t status = hipSetDevice(Kokkos::DefaultExecutionSpace().hip_device());
  if (status != hipSuccess) throw BackendError(hipGetErrorString(status));
#endif
}

Index free_bytes() {
  std::size_t free = std::numeric_limits<Index>::max();
  [[maybe_unused]] std::size_t total = 0;
#if defined(KOKKOS_ENABLE_CUDA)
  if (const cudaError_t status = cudaMemGetInfo(&free, &total); status != cudaSuccess)
    throw BackendError(cudaGetErrorString(status));
#elif defined(KOKKOS_ENABLE_HIP)
  if (const hipError_t status = hipMemGetInfo(&free, &total); status != hipSuccess)
    throw BackendError(hipGetErrorString(status));
#endif
  return static_cast<Index>(free);
}

/// Kokkos may abort where it cannot start, so the known causes are ruled out first.
void require_startable() {
#if defined(KOKKOS_ENABLE_CUDA) && defined(LAMINA_HAVE_CUDA)
  std::ignore = count_cuda_devices(real_cuda());
#elif defined(KOKKOS_ENABLE_CUDA)
  if (int count = 0; cudaGetDeviceCount(&count) != cudaSuccess || count == 0)
    throw NoDeviceError("no CUDA device was found");
#elif defined(KOKKOS_ENABLE_HIP)
  if (int count = 0; hipGetDeviceCount(&count) != hipSuccess || count == 0)
    throw NoDeviceError("no HIP device was found");
#endif
#ifdef KOKKOS_ENABLE_OPENMP
  if (in_parallel()) throw BackendError("this is an OpenMP region; call Kokkos::initialize before it");
#endif
}

void require_not_finalised() {
  bool finalised = runtime().finalised;
#if KOKKOS_VERSION >= 30700
  // Earlier versions cannot tell, but they can be started again.
  finalised = finalised || Kokkos::is_finalized();
#endif
  if (finalised) throw BackendError("Kokkos has been finalised; call Kokkos::finalize after lamina's work");
}

void before_finalize() {
  const std::lock_guard lock(runtime().mutex);
  runtime().finalised = true;
  for (void* data : std::exchange(runtime().allocations, {})) Kokkos::kokkos_free<MemorySpace>(data);
}

void finalize_at_exit() {
  if (!runtime().finalised) Kokkos::finalize();
}

void initialize_quietly() {
  require_startable();
  // Arguments are the one way to give settings that all versions share.
  std::string program = "lamina";
  std::string quiet = "--kokkos-disable-warnings";
  std::array<char*, 3> arguments{program.data(), quiet.data(), nullptr};
  int count = 2;
  Kokkos::initialize(count, arguments.data());
  std::atexit(&finalize_at_exit);
}

/// Null if the bytes cannot be had. The type that Kokkos throws then depends on its version.
void* try_allocate(std::size_t bytes) {
  // Kokkos adds a header, which must not overflow the size.
  if (bytes > static_cast<std::size_t>(std::numeric_limits<Index>::max())) return nullptr;
  try {
    return Kokkos::kokkos_malloc<MemorySpace>("lamina", bytes);
  } catch (const std::exception&) {
    return nullptr;
  }
}

template <class To, class From>
void copy_bytes(void* to, const void* from, std::size_t bytes) {
  with_kokkos("copying", [&] {
    Kokkos::deep_copy(Bytes<char, To>(static_cast<char*>(to), bytes),
                      Bytes<const char, From>(static_cast<const char*>(from), bytes));
  });
}

class KokkosMemory final : public Memory {
 public:
  /// Even in a host space, so that every build runs the copies that a GPU needs.
  [[nodiscard]] bool is_host() const override { return false; }

  [[nodiscard]] Index available() const override {
    Index bytes = 0;
    with_kokkos("asking for the free memory", [&] { bytes = free_bytes(); });
    return bytes;
  }

  [[nodiscard]] void* allocate(std::size_t bytes) const override {
    void* data = nullptr;
    with_kokkos("allocating", [&] {
      data = try_allocate(bytes == 0 ? 1 : bytes);
      if (data != nullptr) runtime().allocations.insert(data);
    });
    if (data == nullptr) {
      throw LimitError(std::string("Kokkos's ") + MemorySpace::name() + " memory cannot hold " +
                       std::to_string((bytes >> 20U) + 1) +
                       " MiB more; use a coarser grid, a larger device or the cpu back end");
    }
    return data;
  }

  void release(void* data) const noexcept override {
    try {
      with_kokkos("releasing", [&] {
        if (runtime().allocations.erase(data) > 0) Kokkos::kokkos_free<MemorySpace>(data);
      });
    } catch (const std::exception&) {
      // Either finalising has freed it, or the device has failed, which the next call reports.
      return;
    }
  }

  void upload(void* to, const void* host, std::size_t bytes) const override {
    copy_bytes<MemorySpace, Kokkos::HostSpace>(to, host, bytes);
  }
  void download(void* host, const void* from, std::size_t bytes) const override {
    copy_bytes<Kokkos::HostSpace, MemorySpace>(host, from, bytes);
  }
  void copy(void* to, const void* from, std::size_t bytes) const override {
    copy_bytes<MemorySpace, MemorySpace>(to, from, bytes);
  }
  void zero(void* data, std::size_t bytes) const override {
    with_kokkos("clearing memory", [&] {
      Kokkos::deep_copy(Bytes<char, MemorySpace>(static_cast<char*>(data), bytes), char{0});
    });
  }
};

}  // namespace

void start_kokkos() {
  const std::lock_guard lock(runtime().mutex);
  require_not_finalised();
  if (runtime().joined) return;
  try {
    if (!Kokkos::is_initialized()) initialize_quietly();
  } catch (const NoDeviceError&) {
    throw;
  } catch (const std::exception& error) {
    throw BackendError(std::string("Kokkos cannot start: ") + error.what());
  }
  Kokkos::push_finalize_hook(&before_finalize);
  runtime().joined = true;
}

// Inside an OpenMP region, the OpenMP space runs a loop on the calling thread or on a nested team. It never
// waits for the region's other threads, so they may safely wait here.
void with_kokkos(std::string_view doing, const std::function<void()>& work) {
  const std::lock_guard lock(runtime().mutex);
  require_not_finalised();
  try {
    select_device();
    Kokkos::fence();  // cuBLAS and cuSOLVER work on a stream that is not Kokkos's
    work();
    Kokkos::fence();
  } catch (const std::exception& error) {
    throw BackendError("Kokkos failed in " + std::string(doing) + ": " + error.what() +
                       "; run lamina selftest, or use the cpu back end");
  }
}

MemoryHandle kokkos_memory() {
  static const MemoryHandle memory = std::make_shared<KokkosMemory>();
  return memory;
}

}  // namespace lamina::kernels
