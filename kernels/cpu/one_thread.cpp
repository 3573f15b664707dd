#include "kernels/cpu/one_thread.hpp"

#include <omp.h>

namespace lamina::kernels {

OneThread::OneThread() : levels_before_(omp_get_max_active_levels()) {
  omp_set_max_active_levels(0);
}

OneThread::~OneThread() {
  omp_set_max_active_levels(levels_before_);
}

}  // namespace lamina::kernels
