#pragma once

#include "kernels/kernel.hpp"

// Each runs items begin to end - 1 on the calling thread. The wider two exist on x86-64 alone.
namespace lamina::kernels {

void run_items_baseline(const Kernel& kernel, Index begin, Index end);
void run_items_avx2(const Kernel& kernel, Index begin, Index end);
void run_items_avx512(const Kernel& kernel, Index begin, Index end);

}  // namespace lamina::kernels
