#pragma once

#include <memory>
#include <span>

#include "kernels/cpu/band_cholesky.hpp"
#include "kernels/device_array.hpp"
#include "lamina/core/context.hpp"
#include "lamina/smoothing/null_space.hpp"

namespace lamina {

/// The Gram matrix of the contrasts, Q2' P S K S P' Q2, as U B U' with U orthogonal and B a narrow band.
class Reduction {
 public:
  virtual ~Reduction() = default;

  /// B.
  [[nodiscard]] const kernels::SymmetricBand& band() const { return band_; }
  /// What NullSpace::project() returned.
  [[nodiscard]] double removed_magnitude() const { return removed_magnitude_; }
  /// In the algebra's memory. Its upper triangle is K as it was given.
  [[nodiscard]] kernels::ConstMatrixView gram() const {
    return kernels::packed_view(gram_.values.data(), gram_.rows, gram_.columns);
  }
  /// Multiplies a host vector by U or U', in O(n^2).
  virtual void rotate(kernels::Transpose op, std::span<double> x) const = 0;

 protected:
  explicit Reduction(kernels::DeviceMatrix gram) : gram_(std::move(gram)) {}

  kernels::DeviceMatrix gram_;
  kernels::SymmetricBand band_;
  double removed_magnitude_ = 0;
};

/// Reduces to a band in 4 n^3 / 3 operations, within the lower triangle of `gram`. The context's dense
/// algebra and `gram` must be in host memory.
[[nodiscard]] std::unique_ptr<const Reduction> reduce_to_band(const Context& context, const Stage& stage,
                                                              kernels::DeviceMatrix gram,
                                                              const NullSpace& null_space);

/// Finds the eigensystem, so that B is diagonal. `gram` is in the memory of `algebra`, which must outlive the
/// result, and the null space has its rows in the given order.
[[nodiscard]] std::unique_ptr<const Reduction> reduce_to_diagonal(const kernels::DenseAlgebra& algebra,
                                                                  kernels::DeviceMatrix gram,
                                                                  const NullSpace& null_space);

/// The bytes that each takes beside K.
[[nodiscard]] double band_reduction_bytes(Index size, int threads);
[[nodiscard]] double diagonal_reduction_bytes(const kernels::DenseAlgebra& algebra, Index size);

}  // namespace lamina
