#pragma once

#include <span>
#include <utility>
#include <vector>

#include "kernels/memory.hpp"

namespace lamina::kernels {

/// Owns plain values in a back end's memory. data() is for kernels and dense algebra, never for the host.
template <class T>
class DeviceArray {
 public:
  DeviceArray() = default;
  /// Leaves the values unset.
  DeviceArray(const MemoryHandle& memory, Index size)
      : data_(size > 0 ? static_cast<T*>(memory->allocate(bytes(size))) : nullptr, Release{memory}),
        size_(size) {}
  DeviceArray(const MemoryHandle& memory, std::span<const T> host) : DeviceArray(memory, std::ssize(host)) {
    upload(host);
  }

  [[nodiscard]] T* data() { return data_.get(); }
  [[nodiscard]] const T* data() const { return data_.get(); }
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] const MemoryHandle& memory() const { return data_.get_deleter().memory; }

  void zero() {
    if (size_ > 0) memory()->zero(data(), bytes(size_));
  }
  void upload(std::span<const T> host, Index offset = 0) {
    if (!host.empty()) memory()->upload(data() + offset, host.data(), host.size_bytes());
  }
  void download(std::span<T> host, Index offset = 0) const {
    if (!host.empty()) memory()->download(host.data(), data() + offset, host.size_bytes());
  }
  [[nodiscard]] std::vector<T> to_host() const {
    std::vector<T> host(size_);
    download(host);
    return host;
  }

  /// The same values in `target`, without a copy if they are there already.
  [[nodiscard]] DeviceArray moved_to(const MemoryHandle& target) && {
    if (size_ == 0 || memory() == target) return std::move(*this);
    const DeviceArray source = std::move(*this);
    if (!target->is_host()) return DeviceArray(target, source.to_host());
    DeviceArray result(target, source.size());
    source.download({result.data(), static_cast<std::size_t>(result.size())});
    return result;
  }

 private:
  struct Release {
    MemoryHandle memory;
    void operator()(T* data) const noexcept { memory->release(data); }
  };
  static std::size_t bytes(Index size) { return static_cast<std::size_t>(size) * sizeof(T); }

  std::unique_ptr<T, Release> data_;
  Index size_ = 0;
};

/// A matrix in a back end's memory, column after column with no gaps.
struct DeviceMatrix {
  DeviceMatrix() = default;
  DeviceMatrix(const MemoryHandle& memory, Index row_count, Index column_count)
      : values(memory, row_count * column_count), rows(row_count), columns(column_count) {}

  DeviceArray<double> values;
  Index rows = 0;
  Index columns = 0;
};

/// Lets kernels read a host array: in place if they run on the host, else through a copy. The host array
/// must stay alive and unchanged.
template <class T>
class Mirror {
 public:
  Mirror() = default;
  Mirror(const MemoryHandle& memory, std::span<const T> host) : data_(host.data()) {
    if (!memory->is_host()) {
      copy_ = DeviceArray<T>(memory, host);
      data_ = copy_.data();
    }
  }

  [[nodiscard]] const T* data() const { return data_; }

 private:
  DeviceArray<T> copy_;
  const T* data_ = nullptr;
};

}  // namespace lamina::kernels
