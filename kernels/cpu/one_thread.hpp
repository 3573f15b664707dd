#pragma once

#include "kernels/cpu/threads.hpp"

namespace lamina::kernels {

/// While it lives, whatever the calling thread calls stays on that thread, even a library that names its own
/// number of OpenMP threads. CHOLMOD asks for four, however many cores there are.
class OneThread {
 public:
  OneThread();
  ~OneThread();
  OneThread(const OneThread&) = delete;
  OneThread& operator=(const OneThread&) = delete;

 private:
  BlasThreads blas_{1};
  int levels_before_;
};

}  // namespace lamina::kernels
