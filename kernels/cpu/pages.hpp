#pragma once

#include <cstddef>

namespace lamina::kernels {

/// Unset host memory, aligned to 64 bytes, and in huge pages if it is large. Throws LimitError.
[[nodiscard]] void* allocate_pages(std::size_t bytes);
void release_pages(void* data) noexcept;

}  // namespace lamina::kernels
