#pragma once

#include <map>
#include <memory>
#include <mutex>

#include "kernels/backend.hpp"

namespace lamina::benchmarks {

/// The CPU back end, with a record of each kernel's time and arithmetic. Only operations that the formulas
/// need count: not those on empty lanes or slots. The sums must be of order 2, and launched from one thread.
class MeteredBackend final : public kernels::Backend {
 public:
  struct Reading {
    double seconds = 0;
    double operations = 0;
  };

  MeteredBackend();

  [[nodiscard]] std::string name() const override { return cpu_->name(); }
  [[nodiscard]] std::string device() const override { return cpu_->device(); }
  [[nodiscard]] kernels::MemoryHandle memory() const override { return cpu_->memory(); }
  [[nodiscard]] const kernels::DenseAlgebra& dense() const override { return cpu_->dense(); }
  void launch(const kernels::Kernel& kernel, Index count) const override;

  /// By the kernels' labels, since the last call. Under "metering" is the time that counting took.
  std::map<std::string, Reading> take_readings();

 private:
  std::shared_ptr<const kernels::Backend> cpu_;
  mutable std::mutex mutex_;
  mutable std::map<std::string, Reading> readings_;
};

}  // namespace lamina::benchmarks
