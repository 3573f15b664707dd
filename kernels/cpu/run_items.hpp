#pragma once

#include "kernels/bodies/dispatch.hpp"
#include "kernels/cpu/vector_lanes.hpp"

namespace lamina::kernels {

/// Runs a range of a kernel's items on the calling thread. Each width is instantiated in the one unit that is
/// compiled for its instruction set.
template <int width>
struct ItemRunner {
  Index begin;
  Index end;

  template <class KernelBody>
  [[gnu::noinline]] void operator()(KernelBody body) const {
    alignas(64) double scratch[KernelBody::scratch];
    for (Index item = begin; item < end; ++item) body.template run_item<VectorLanes<width>>(item, scratch);
  }
};

}  // namespace lamina::kernels
