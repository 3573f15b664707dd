#include "kernels/cpu/threads.hpp"

#include <omp.h>

#include <atomic>
#include <cstdlib>
#include <exception>
#include <mutex>

#include "kernels/cpu/loaded_function.hpp"

namespace lamina::kernels {
namespace {

/// The calls of an OpenBLAS that is built on pthreads, and so ignores OpenMP; null with any other BLAS.
struct BlasPool {
  BlasPool() {
    auto* const kind = loaded_function<int()>("openblas_get_parallel");
    if (kind != nullptr && kind() == 1) {
      threads = loaded_function<int()>("openblas_get_num_threads");
      set_threads = loaded_function<void(int)>("openblas_set_num_threads");
    }
#if defined(__GNUC__) && !defined(__clang__)
    // MKL's single library would load Intel's OpenMP beside GCC's. It takes this only before its first use.
    constexpr int gnu_layer = 3;
    auto* const set_layer = loaded_function<int(int)>("MKL_Set_Threading_Layer");
    if (set_layer != nullptr && std::getenv("MKL_THREADING_LAYER") == nullptr) set_layer(gnu_layer);
#endif
  }

  int (*threads)() = nullptr;
  void (*set_threads)(int) = nullptr;
  /// The last guard to go, on whichever thread, puts back the count that the first one found.
  std::mutex mutex;
  int guards = 0;
  int first_found = 0;
};

BlasPool& blas_pool() {
  static BlasPool pool;
  return pool;
}

}  // namespace

int default_threads() {
  return omp_get_max_threads();
}
bool in_parallel() {
  return omp_in_parallel() != 0;
}

BlasThreads::BlasThreads(int threads) : before_(omp_get_max_threads()) {
  omp_set_num_threads(threads);
  BlasPool& pool = blas_pool();
  if (pool.set_threads == nullptr || in_parallel()) return;
  const std::lock_guard lock(pool.mutex);
  pool_before_ = pool.threads();
  if (pool.guards++ == 0) pool.first_found = pool_before_;
  pool.set_threads(threads);
}
BlasThreads::~BlasThreads() {
  omp_set_num_threads(before_);
  if (pool_before_ == 0) return;
  BlasPool& pool = blas_pool();
  const std::lock_guard lock(pool.mutex);
  pool.set_threads(--pool.guards == 0 ? pool.first_found : pool_before_);
}

void parallel_for(int threads, Index count, const std::function<void(Index)>& body) {
  if (threads == 1 || count <= 1 || in_parallel()) {
    for (Index i = 0; i < count; ++i) body(i);
    return;
  }
  const BlasThreads each_alone(1);
  std::atomic<Index> first_failed = count;
  std::exception_ptr failure;
  std::mutex mutex;
#pragma omp parallel for schedule(dynamic) num_threads(threads)
  for (Index i = 0; i < count; ++i) {
    if (i > first_failed) continue;
    try {
      body(i);
    } catch (...) {
      const std::lock_guard lock(mutex);
      if (i < first_failed) {
        first_failed = i;
        failure = std::current_exception();
      }
    }
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace lamina::kernels
