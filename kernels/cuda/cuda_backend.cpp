#include <fmt/format.h>

#include <algorithm>
#include <mutex>
#include <tuple>
#include <unordered_map>

#include "kernels/backends.hpp"
#include "kernels/cuda/cuda_calls.hpp"
#include "kernels/kernel.hpp"
#include "lamina/core/error.hpp"

// All work goes to the default stream, so it runs in the order in which it was queued. A copy or a release
// waits for it, which is also where a kernel's failure shows.
namespace lamina::kernels {
namespace {

class CudaMemory final : public Memory {
 public:
  CudaMemory(const CudaCalls& calls, int device, int sharers)
      : calls_(calls), device_(device), sharers_(sharers) {}

  [[nodiscard]] bool is_host() const override { return false; }

  [[nodiscard]] Index available() const override {
    select();
    std::size_t free = 0;
    std::size_t total = 0;
    check_cuda(calls_, calls_.memory_info(&free, &total), "asking for the free memory");
    const std::lock_guard lock(mutex_);
    auto own = static_cast<Index>(total) / sharers_;
    for (const auto& [data, bytes] : held_) own -= bytes;
    return std::clamp<Index>(own, 0, static_cast<Index>(free));
  }

  [[nodiscard]] void* allocate(std::size_t bytes) const override {
    select();
    void* data = nullptr;
    const cudaError_t status = calls_.allocate(&data, bytes);
    if (status == cudaErrorMemoryAllocation) {
      std::ignore = calls_.take_error();
      throw LimitError(
          fmt::format("the GPU is out of memory: {} MiB more are needed, and {} MiB are free; use a "
                      "coarser grid, a larger GPU or the cpu back end",
                      (bytes >> 20U) + 1, available() >> 20));
    }
    check_cuda(calls_, status, "allocating");
    const std::lock_guard lock(mutex_);
    held_[data] = static_cast<Index>(bytes);
    return data;
  }

  // A pointer names its device, so none is selected. A failure here is one that stays with the device, so the
  // next checked call reports it.
  void release(void* data) const noexcept override {
    const std::lock_guard lock(mutex_);
    held_.erase(data);
    std::ignore = calls_.release(data);
  }

  void upload(void* to, const void* host, std::size_t bytes) const override {
    move(to, host, bytes, cudaMemcpyHostToDevice);
  }
  void download(void* host, const void* from, std::size_t bytes) const override {
    move(host, from, bytes, cudaMemcpyDeviceToHost);
  }
  void copy(void* to, const void* from, std::size_t bytes) const override {
    move(to, from, bytes, cudaMemcpyDeviceToDevice);
  }
  void zero(void* data, std::size_t bytes) const override {
    select();
    check_cuda(calls_, calls_.fill(data, 0, bytes), "clearing memory");
  }

  /// Each host thread has a current device of its own.
  void select() const { check_cuda(calls_, calls_.set_device(device_), "selecting the device"); }

 private:
  void move(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) const {
    select();
    check_cuda(calls_, calls_.copy(to, from, bytes, kind), "copying, or in the work before it");
  }

  const CudaCalls& calls_;
  int device_;
  /// The tasks that divide the device's memory, and what this one holds of it.
  int sharers_;
  mutable std::mutex mutex_;
  mutable std::unordered_map<void*, Index> held_;
};

std::string name_of_device(const CudaCalls& calls, int device) {
  cudaDeviceProp properties{};
  check_cuda(calls, calls.device_properties(&properties, device), "asking for the device's properties");
  return fmt::format("{}, sm_{}{}, {} MiB", static_cast<const char*>(properties.name), properties.major,
                     properties.minor, properties.totalGlobalMem >> 20U);
}

class CudaBackend final : public Backend {
 public:
  CudaBackend(const CudaCalls& calls, int device, int sharers)
      : calls_(calls),
        device_name_(name_of_device(calls, device)),
        memory_(std::make_shared<CudaMemory>(calls, device, sharers)),
        dense_(make_cuda_algebra(calls, device, memory_)) {}

  [[nodiscard]] std::string name() const override { return "cuda"; }
  [[nodiscard]] std::string device() const override { return device_name_; }
  [[nodiscard]] MemoryHandle memory() const override { return memory_; }
  [[nodiscard]] const DenseAlgebra& dense() const override { return *dense_; }

  void launch(const Kernel& kernel, Index count) const override {
    if (count == 0) return;
    memory_->select();
    const char* label = std::visit([](const auto& arguments) { return arguments.label; }, kernel.arguments);
    check_cuda(calls_, calls_.launch(kernel, count), fmt::format("launching {}", label).c_str());
  }

 private:
  const CudaCalls& calls_;
  std::string device_name_;
  std::shared_ptr<const CudaMemory> memory_;
  std::shared_ptr<const DenseAlgebra> dense_;
};

}  // namespace

void check_cuda(const CudaCalls& calls, cudaError_t status, const char* doing) {
  if (status == cudaSuccess) return;
  // Else the thread's next launch would report it again.
  std::ignore = calls.take_error();
  throw BackendError(fmt::format("CUDA failed in {}: {}; run lamina selftest, or use the cpu back end", doing,
                                 calls.describe(status)));
}

int count_cuda_devices(const CudaCalls& calls) {
  int count = 0;
  const cudaError_t status = calls.device_count(&count);
  if (status == cudaSuccess && count > 0) return count;
  std::ignore = calls.take_error();
  // A missing driver and an old one give the same status, but the first has version 0.
  int driver = 0;
  if (calls.driver_version(&driver) != cudaSuccess) std::ignore = calls.take_error();
  if (driver == 0 || status == cudaSuccess || status == cudaErrorNoDevice)
    throw NoDeviceError(fmt::format("no CUDA device was found: {}",
                                    driver == 0 ? "there is no driver" : calls.describe(status)));
  if (status != cudaErrorInsufficientDriver) check_cuda(calls, status, "counting the devices");
  throw BackendError(fmt::format(
      "the NVIDIA driver serves CUDA {}.{}, and lamina was built with {}.{}; update the driver, or "
      "build with an older CUDA",
      driver / 1000, driver % 1000 / 10, CUDART_VERSION / 1000, CUDART_VERSION % 1000 / 10));
}

std::shared_ptr<const Backend> make_cuda_backend(const CudaCalls& calls, NodeShare share) {
  const int visible = count_cuda_devices(calls);
  const int devices = std::max(visible, share.gpus);
  const int sharers = (share.tasks - share.place % devices + devices - 1) / devices;
  return std::make_shared<CudaBackend>(calls, share.place % visible, std::max(sharers, 1));
}

}  // namespace lamina::kernels
