#include "kernels/cpu/pages.hpp"

#include <fmt/format.h>
#include <sys/mman.h>

#include <cstdlib>

#include "lamina/core/error.hpp"

namespace lamina::kernels {

void* allocate_pages(std::size_t bytes) {
  constexpr std::size_t huge_page = std::size_t{2} << 20U;
  const bool large = bytes >= 2 * huge_page;
  void* data = nullptr;
  if (posix_memalign(&data, large ? huge_page : 64, bytes) != 0) {
    throw LimitError(fmt::format(
        "out of memory in asking for {} MiB more; use a coarser grid or a larger node", bytes >> 20U));
  }
#ifdef MADV_HUGEPAGE
  // Faults on small pages would cost as much as the kernels that fill them. A refusal only costs that time.
  if (large) madvise(data, bytes, MADV_HUGEPAGE);
#endif
  return data;
}

void release_pages(void* data) noexcept {
  std::free(data);
}

}  // namespace lamina::kernels
