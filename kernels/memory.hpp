#pragma once

#include <cstddef>
#include <memory>

#include "lamina/core/index.hpp"

namespace lamina::kernels {

/// A space that arrays live in. Unless is_host(), the host reaches it through the copies alone.
class Memory {
 public:
  virtual ~Memory() = default;

  [[nodiscard]] virtual bool is_host() const = 0;
  /// The bytes that are free now. The host answers with the largest Index, since Context bounds it.
  [[nodiscard]] virtual Index available() const = 0;

  /// Unset bytes, aligned to 64. Throws LimitError if they cannot be had.
  [[nodiscard]] virtual void* allocate(std::size_t bytes) const = 0;
  virtual void release(void* data) const noexcept = 0;

  /// Each of these waits for the work that was launched before it.
  virtual void upload(void* to, const void* host, std::size_t bytes) const = 0;
  virtual void download(void* host, const void* from, std::size_t bytes) const = 0;
  virtual void copy(void* to, const void* from, std::size_t bytes) const = 0;
  virtual void zero(void* data, std::size_t bytes) const = 0;
};

/// Arrays share in the ownership of their space, so they may outlive the back end.
using MemoryHandle = std::shared_ptr<const Memory>;

[[nodiscard]] MemoryHandle host_memory();

}  // namespace lamina::kernels
