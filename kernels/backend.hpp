#pragma once

#include <string>

#include "kernels/memory.hpp"

namespace lamina::kernels {

class DenseAlgebra;
struct Kernel;

/// Runs the kernel bodies of kernel.hpp, and supplies dense algebra.
class Backend {
 public:
  virtual ~Backend() = default;

  [[nodiscard]] virtual std::string name() const = 0;
  /// What it runs on, for people to read.
  [[nodiscard]] virtual std::string device() const = 0;
  /// Where the arrays of a kernel must live.
  [[nodiscard]] virtual MemoryHandle memory() const = 0;
  /// Runs items 0 to count - 1 in any order, after all work that was launched before. Several threads may
  /// call it.
  virtual void launch(const Kernel& kernel, Index count) const = 0;
  /// Its memory may differ from that of the kernels.
  [[nodiscard]] virtual const DenseAlgebra& dense() const = 0;
};

}  // namespace lamina::kernels
