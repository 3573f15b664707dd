#pragma once

#include "kernels/bodies/thread_lanes.hpp"

// How the threads of a block share items, under CUDA itself and under Kokkos.
namespace lamina::kernels {

/// A quarter of a warp. Its loads of consecutive doubles fill two whole 32-byte sectors.
struct QuarterWarp {
  static constexpr int size = most_lanes;

#ifdef __CUDA_ARCH__
  /// Kokkos counts the threads of a block along y.
  LAMINA_INLINE static unsigned thread() { return threadIdx.x + threadIdx.y * blockDim.x; }
  LAMINA_INLINE static int lane() { return static_cast<int>(thread() % size); }
  LAMINA_INLINE static unsigned members() { return 0xffU << (thread() % 32 / size * size); }
  LAMINA_INLINE static void sync() { __syncwarp(members()); }
  LAMINA_INLINE static double exchange(double value, int bits) {
    return __shfl_xor_sync(members(), value, bits);
  }
#else
  // The bodies are also parsed for the host, which never runs them with this team.
  LAMINA_INLINE static int lane() { return 0; }
  LAMINA_INLINE static void sync() {}
  LAMINA_INLINE static double exchange(double value, int /*bits*/) { return value; }
#endif
};

inline constexpr int teams_per_block = 8;
inline constexpr int threads_per_block = teams_per_block * QuarterWarp::size;

/// The numbers of scratch from one team to the next. An odd number of 64-byte rows puts neighbouring teams on
/// different banks.
template <class KernelBody>
inline constexpr int team_scratch = (KernelBody::scratch / most_lanes | 1) * most_lanes;

/// What one thread of a block does, whose teams take the items from `first` on.
template <class KernelBody>
LAMINA_INLINE void run_in_block(const KernelBody& body, int thread, Index first, Index count,
                                double* scratch) {
  const int team = thread / QuarterWarp::size;
  if (first + team < count)
    body.template run_item<ThreadLanes<QuarterWarp>>(first + team, scratch + team * team_scratch<KernelBody>);
}

}  // namespace lamina::kernels
