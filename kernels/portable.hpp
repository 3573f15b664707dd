#pragma once

// What lets one kernel body compile for the host and for a device.
//
// Bodies are always inlined. Each instruction set compiles them in a unit of its own, and a copy that
// stayed out of line could be picked by the linker for a processor that cannot run it.
#if defined(__CUDACC__)
#define LAMINA_INLINE __host__ __device__ __forceinline__
#elif defined(__HIP__)
#define LAMINA_INLINE inline __attribute__((host, device, always_inline))
#else
#define LAMINA_INLINE inline __attribute__((always_inline))
#endif

#if defined(__CUDA_ARCH__) || defined(__clang__)
#define LAMINA_UNROLL _Pragma("unroll")
#elif defined(__CUDACC__)
#define LAMINA_UNROLL
#else
#define LAMINA_UNROLL _Pragma("GCC unroll 16")
#endif

namespace lamina::kernels {

template <class T>
LAMINA_INLINE constexpr T smaller(T a, T b) {
  return b < a ? b : a;
}

template <class T>
LAMINA_INLINE constexpr T larger(T a, T b) {
  return a < b ? b : a;
}

}  // namespace lamina::kernels
