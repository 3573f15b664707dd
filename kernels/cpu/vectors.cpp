#include "kernels/cpu/vectors.hpp"

namespace lamina::kernels {

Vectors best_vectors() {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) return Vectors::avx512;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return Vectors::avx2;
#endif
  return Vectors::baseline;
}

std::string name_of(Vectors vectors) {
  if (vectors == Vectors::avx512) return "avx512";
  return vectors == Vectors::avx2 ? "avx2" : "baseline";
}

}  // namespace lamina::kernels
