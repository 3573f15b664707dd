#ifdef __x86_64__
#include "kernels/cpu/items.hpp"
#include "kernels/cpu/run_items.hpp"

namespace lamina::kernels {

void run_items_avx512(const Kernel& kernel, Index begin, Index end) {
  dispatch(kernel, ItemRunner<8>{begin, end});
}

}  // namespace lamina::kernels
#endif
