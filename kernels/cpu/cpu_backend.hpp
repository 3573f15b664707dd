#pragma once

#include <memory>
#include <string>

#include "kernels/backend.hpp"
#include "kernels/cpu/vectors.hpp"

namespace lamina::kernels {

/// Kernels by OpenMP and `vectors`, which the processor must support; dense algebra by LAPACK.
[[nodiscard]] std::shared_ptr<const Backend> make_cpu_backend(int threads, Vectors vectors = best_vectors());

/// BLAS and LAPACK on `threads` threads, in host memory.
[[nodiscard]] std::shared_ptr<const DenseAlgebra> make_lapack_algebra(int threads);

/// The BLAS that is loaded, as it describes itself.
[[nodiscard]] std::string blas_description();

}  // namespace lamina::kernels
