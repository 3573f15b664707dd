#include "kernels/cpu/threads.hpp"

#include <omp.h>

#include <atomic>
#include <exception>
#include <mutex>

namespace lamina::kernels {

int default_threads() {
  return omp_get_max_threads();
}
bool in_parallel() {
  return omp_in_parallel() != 0;
}

BlasThreads::BlasThreads(int threads) : before_(omp_get_max_threads()) {
  omp_set_num_threads(threads);
}
BlasThreads::~BlasThreads() {
  omp_set_num_threads(before_);
}

void parallel_for(int threads, Index count, const std::function<void(Index)>& body) {
  if (threads == 1 || count <= 1 || in_parallel()) {
    for (Index i = 0; i < count; ++i) body(i);
    return;
  }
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
