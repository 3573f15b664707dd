#include "tests/cuda/stand_in_device.hpp"

#include <fmt/format.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>

namespace lamina::testing {
namespace {

std::size_t page_bytes() {
  return static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
}

std::size_t rounded_up(std::size_t bytes, std::size_t unit) {
  return (bytes + unit - 1) / unit * unit;
}

void protect(std::span<std::byte> pages, int access) {
  require_rule(mprotect(pages.data(), pages.size(), access) == 0, "the host must let pages be protected");
}

}  // namespace

void require_rule(bool holds, std::string_view rule) {
  if (holds) return;
  fmt::print(stderr, "CUDA stand-in: {}\n", rule);
  std::abort();
}

struct DeviceTurn::Device {
  struct Block {
    std::span<std::byte> pages;
    std::size_t bytes;
  };

  /// The allocation that holds the whole range, or null.
  [[nodiscard]] const Block* holding(const void* data, std::size_t bytes) const {
    const auto after = blocks.upper_bound(data);
    if (after == blocks.begin()) return nullptr;
    const auto& [start, block] = *std::prev(after);
    const std::size_t offset =
        reinterpret_cast<std::uintptr_t>(data) - reinterpret_cast<std::uintptr_t>(start);
    return offset <= block.bytes && bytes <= block.bytes - offset ? &block : nullptr;
  }

  std::mutex mutex;
  StandInOptions options;
  StandInCounts counts;
  std::map<const void*, Block> blocks;
};

// Never destroyed, since a static back end may outlive it.
DeviceTurn::Device& DeviceTurn::the_device() {
  static Device& device = *std::make_unique<Device>().release();
  return device;
}

DeviceTurn::DeviceTurn() : device_(the_device()), lock_(device_.mutex) {}

DeviceTurn::~DeviceTurn() {
  for (const std::span<std::byte> pages : opened_) protect(pages, PROT_NONE);
}

StandInOptions& DeviceTurn::options() const {
  return device_.options;
}

StandInCounts& DeviceTurn::counts() const {
  return device_.counts;
}

bool DeviceTurn::fails(StandInCall call) const {
  const Index earlier = counts().calls[call]++;
  return call == options().failing && earlier == options().failing_after;
}

void* DeviceTurn::allocate(std::size_t bytes) const {
  StandInCounts& now = counts();
  if (static_cast<Index>(bytes) > options().capacity - now.live_bytes) return nullptr;
  const std::size_t length = rounded_up(bytes, page_bytes());
  void* start = mmap(nullptr, length + page_bytes(), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (start == MAP_FAILED) return nullptr;
  const std::span pages(static_cast<std::byte*>(start), length);
  protect(pages, PROT_READ | PROT_WRITE);
  std::memset(start, 0xff, length);
  protect(pages, PROT_NONE);
  void* data = pages.last(rounded_up(bytes, 64)).data();
  device_.blocks[data] = {pages, bytes};
  ++now.live_allocations;
  now.live_bytes += static_cast<Index>(bytes);
  now.peak_bytes = std::max(now.peak_bytes, now.live_bytes);
  return data;
}

void DeviceTurn::release(void* data) const {
  const auto node = device_.blocks.extract(data);
  require_rule(!node.empty(), "only a live allocation can be freed");
  const Device::Block& block = node.mapped();
  munmap(block.pages.data(), block.pages.size() + page_bytes());
  --counts().live_allocations;
  counts().live_bytes -= static_cast<Index>(block.bytes);
}

void DeviceTurn::open(const void* data, std::size_t bytes) {
  if (bytes == 0) return;
  const Device::Block* block = device_.holding(data, bytes);
  require_rule(block != nullptr, "a range must lie within one live device allocation");
  protect(block->pages, PROT_READ | PROT_WRITE);
  opened_.push_back(block->pages);
}

void DeviceTurn::require_host(const void* data) const {
  require_rule(data != nullptr && device_.holding(data, 1) == nullptr, "a host pointer is needed");
}

void set_stand_in(const StandInOptions& options) {
  const DeviceTurn turn;
  turn.options() = options;
  StandInCounts& counts = turn.counts();
  counts = {.live_allocations = counts.live_allocations,
            .live_bytes = counts.live_bytes,
            .live_handles = counts.live_handles,
            .peak_bytes = counts.live_bytes};
}

StandInCounts stand_in_counts() {
  return DeviceTurn().counts();
}

}  // namespace lamina::testing
