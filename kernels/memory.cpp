#include "kernels/memory.hpp"

#include <cstring>
#include <limits>

#include "kernels/cpu/pages.hpp"

namespace lamina::kernels {
namespace {

class HostMemory final : public Memory {
 public:
  [[nodiscard]] bool is_host() const override { return true; }
  [[nodiscard]] Index available() const override { return std::numeric_limits<Index>::max(); }
  [[nodiscard]] void* allocate(std::size_t bytes) const override { return allocate_pages(bytes); }
  void release(void* data) const noexcept override { release_pages(data); }
  void upload(void* to, const void* host, std::size_t bytes) const override { copy(to, host, bytes); }
  void download(void* host, const void* from, std::size_t bytes) const override { copy(host, from, bytes); }
  void copy(void* to, const void* from, std::size_t bytes) const override { std::memcpy(to, from, bytes); }
  void zero(void* data, std::size_t bytes) const override { std::memset(data, 0, bytes); }
};

}  // namespace

MemoryHandle host_memory() {
  static const MemoryHandle memory = std::make_shared<HostMemory>();
  return memory;
}

}  // namespace lamina::kernels
