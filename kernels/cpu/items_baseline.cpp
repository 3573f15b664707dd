#include "kernels/cpu/items.hpp"
#include "kernels/cpu/run_items.hpp"

namespace lamina::kernels {

void run_items_baseline(const Kernel& kernel, Index begin, Index end) {
  dispatch(kernel, ItemRunner<2>{begin, end});
}

}  // namespace lamina::kernels
