#include <algorithm>
#include <cstring>
#include <utility>

#include "lamina/core/error.hpp"
#include "tests/cuda/stand_in_device.hpp"

namespace lamina::testing {
namespace {

/// As in CUDA, a failure stays with its thread until it is taken.
thread_local cudaError_t last_error = cudaSuccess;

cudaError_t failure(cudaError_t status) {
  return last_error = status;
}

cudaError_t take_error() {
  return std::exchange(last_error, cudaSuccess);
}

const char* describe(cudaError_t status) {
  if (status == cudaErrorNoDevice) return "the stand-in has no device";
  return status == cudaErrorInvalidDevice ? "the stand-in has no such device" : "an injected failure";
}

cudaError_t driver_version(int* version) {
  *version = DeviceTurn().options().driver;
  return cudaSuccess;
}

cudaError_t device_count(int* count) {
  const DeviceTurn turn;
  if (turn.fails(StandInCall::device_count)) return failure(cudaErrorUnknown);
  if (turn.options().driver / 1000 < CUDART_VERSION / 1000) return failure(cudaErrorInsufficientDriver);
  *count = turn.options().devices;
  return *count > 0 ? cudaSuccess : failure(cudaErrorNoDevice);
}

cudaError_t device_properties(cudaDeviceProp* properties, int device) {
  const DeviceTurn turn;
  if (turn.fails(StandInCall::device_properties)) return failure(cudaErrorUnknown);
  if (device < 0 || device >= turn.options().devices) return failure(cudaErrorInvalidDevice);
  *properties = {};
  std::ranges::copy(std::string_view("stand-in"), std::begin(properties->name));
  properties->major = 8;
  properties->totalGlobalMem = static_cast<std::size_t>(turn.options().capacity);
  return cudaSuccess;
}

cudaError_t set_device(int device) {
  const DeviceTurn turn;
  if (turn.fails(StandInCall::set_device)) return failure(cudaErrorDevicesUnavailable);
  turn.counts().last_device = device;
  return device >= 0 && device < turn.options().devices ? cudaSuccess : failure(cudaErrorInvalidDevice);
}

cudaError_t memory_info(std::size_t* free, std::size_t* total) {
  const DeviceTurn turn;
  if (turn.fails(StandInCall::memory_info)) return failure(cudaErrorUnknown);
  *total = static_cast<std::size_t>(turn.options().capacity);
  *free = static_cast<std::size_t>(std::max<Index>(0, turn.options().capacity - turn.counts().live_bytes));
  return cudaSuccess;
}

cudaError_t allocate_bytes(void** data, std::size_t bytes) {
  const DeviceTurn turn;
  require_rule(bytes > 0, "an allocation must not be empty");
  *data = turn.fails(StandInCall::allocate) ? nullptr : turn.allocate(bytes);
  return *data != nullptr ? cudaSuccess : failure(cudaErrorMemoryAllocation);
}

cudaError_t release_bytes(void* data) {
  if (data != nullptr) DeviceTurn().release(data);
  return cudaSuccess;
}

cudaError_t copy_bytes(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) {
  DeviceTurn turn;
  if (turn.fails(StandInCall::copy)) return failure(cudaErrorUnknown);
  if (kind == cudaMemcpyHostToDevice) {
    turn.require_host(from);
    turn.counts().uploaded_bytes += static_cast<Index>(bytes);
  } else {
    turn.open(from, bytes);
  }
  if (kind == cudaMemcpyDeviceToHost) {
    turn.require_host(to);
    turn.counts().downloaded_bytes += static_cast<Index>(bytes);
  } else {
    turn.open(to, bytes);
  }
  require_rule(kind != cudaMemcpyHostToHost && kind != cudaMemcpyDefault, "a copy must name its direction");
  std::memcpy(to, from, bytes);
  return cudaSuccess;
}

cudaError_t fill_bytes(void* data, int value, std::size_t bytes) {
  DeviceTurn turn;
  if (turn.fails(StandInCall::fill)) return failure(cudaErrorUnknown);
  turn.open(data, bytes);
  std::memset(data, value, bytes);
  return cudaSuccess;
}

// Like the real launcher it ends by taking the last error, so one that was left behind shows here.
cudaError_t launch_items(const kernels::Kernel& kernel, Index count) {
  DeviceTurn turn;
  if (turn.fails(StandInCall::launch)) return cudaErrorLaunchOutOfResources;
  require_rule(count > 0, "a grid must not be empty");
  run_on_stand_in(turn, kernel, count);
  return take_error();
}

const kernels::CudaLibraryCalls& open_stand_in_libraries() {
  if (DeviceTurn().fails(StandInCall::libraries)) throw BackendError("libcusolver cannot be loaded");
  return stand_in_libraries();
}

}  // namespace

std::shared_ptr<const kernels::Backend> make_stand_in_backend(NodeShare share) {
  static constexpr kernels::CudaCalls calls{.driver_version = &driver_version,
                                            .device_count = &device_count,
                                            .device_properties = &device_properties,
                                            .set_device = &set_device,
                                            .memory_info = &memory_info,
                                            .allocate = &allocate_bytes,
                                            .release = &release_bytes,
                                            .copy = &copy_bytes,
                                            .fill = &fill_bytes,
                                            .take_error = &take_error,
                                            .describe = &describe,
                                            .launch = &launch_items,
                                            .libraries = &open_stand_in_libraries};
  return kernels::make_cuda_backend(calls, share);
}

}  // namespace lamina::testing
