#pragma once

#include <functional>

#include "lamina/core/index.hpp"

namespace lamina::kernels {

[[nodiscard]] int default_threads();
/// Whether the caller is one of several threads of a parallel_for.
[[nodiscard]] bool in_parallel();

/// Calls `body(i)` for 0 <= i < count, handing out the indices one by one; within another parallel_for, on
/// the calling thread alone. The exception of the lowest i that threw is rethrown.
void parallel_for(int threads, Index count, const std::function<void(Index)>& body);

/// While it lives, the BLAS gives the calling thread's calls this many threads. An OpenBLAS with threads of
/// its own has one count for the whole process, which stays at 1 within a parallel_for.
class BlasThreads {
 public:
  explicit BlasThreads(int threads);
  ~BlasThreads();
  BlasThreads(const BlasThreads&) = delete;
  BlasThreads& operator=(const BlasThreads&) = delete;

 private:
  int before_;
  /// 0 unless that count was set.
  int pool_before_ = 0;
};

}  // namespace lamina::kernels
