#pragma once

#include <cstddef>
#include <mutex>
#include <span>
#include <string_view>
#include <vector>

#include "kernels/cuda/cuda_calls.hpp"
#include "tests/cuda/stand_in.hpp"

// What the parts of the stand-in share.
namespace lamina::testing {

/// Ends the process, naming the `rule`, unless it `holds`.
void require_rule(bool holds, std::string_view rule);

/// One call's sole use of the device. The memory that it opens is closed again when it ends.
class DeviceTurn {
 public:
  DeviceTurn();
  ~DeviceTurn();
  DeviceTurn(const DeviceTurn&) = delete;
  DeviceTurn& operator=(const DeviceTurn&) = delete;

  [[nodiscard]] StandInOptions& options() const;
  [[nodiscard]] StandInCounts& counts() const;
  /// Counts the call, and says whether it is the one to fail.
  [[nodiscard]] bool fails(StandInCall call) const;

  /// Filled with NaN, and followed within 64 bytes by a page that is never opened. Null if there is no room.
  [[nodiscard]] void* allocate(std::size_t bytes) const;
  void release(void* data) const;
  /// The range must lie within one live allocation, unless it is empty.
  void open(const void* data, std::size_t bytes);
  void require_host(const void* data) const;

 private:
  struct Device;
  static Device& the_device();

  Device& device_;
  std::scoped_lock<std::mutex> lock_;
  std::vector<std::span<std::byte>> opened_;
};

/// Runs the real bodies, after checking that each pointer is null or in device memory.
void run_on_stand_in(DeviceTurn& turn, const kernels::Kernel& kernel, Index count);

[[nodiscard]] const kernels::CudaLibraryCalls& stand_in_libraries();
[[nodiscard]] kernels::CudaSparseCalls stand_in_sparse();

}  // namespace lamina::testing
