#pragma once

#include <string>

namespace lamina::kernels {

/// The instruction sets that the CPU kernels are compiled for, from the narrowest.
enum class Vectors { baseline, avx2, avx512 };

/// The widest that this processor runs.
[[nodiscard]] Vectors best_vectors();
[[nodiscard]] std::string name_of(Vectors vectors);

}  // namespace lamina::kernels
