#pragma once

#include <functional>
#include <memory>
#include <span>

#include "kernels/cpu/algebra/band_cholesky.hpp"
#include "kernels/device_array.hpp"
#include "kernels/host_matrix.hpp"
#include "lamina/core/archive.hpp"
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
  [[nodiscard]] virtual const kernels::DenseAlgebra& algebra() const = 0;
  /// Multiplies a host matrix by U or U', in O(n^2) for each column.
  virtual void rotate(kernels::Transpose op, kernels::MatrixView x) const = 0;
  /// K times a vector.
  [[nodiscard]] virtual std::vector<double> times_gram(std::span<const double> coefficients) const;
  virtual void save(ArchiveWriter& archive) const;

 protected:
  explicit Reduction(kernels::DeviceMatrix gram) : gram_(std::move(gram)) {}
  /// Reads what save() wrote.
  Reduction(const ArchiveReader& archive, const kernels::MemoryHandle& memory, const NullSpace& null_space);

  /// In the algebra's memory. Its upper triangle is K as it was given.
  [[nodiscard]] kernels::ConstMatrixView gram() const {
    return kernels::packed_view(gram_.values.data(), gram_.rows, gram_.columns);
  }

  kernels::DeviceMatrix gram_;
  kernels::SymmetricBand band_;
  double removed_magnitude_ = 0;
};

/// Reduces to a band in 4 n^3 / 3 operations, within the lower triangle of `gram`. The context's dense
/// algebra and `gram` must be in host memory.
[[nodiscard]] std::unique_ptr<const Reduction> reduce_to_band(const Context& context, const Stage& stage,
                                                              kernels::DeviceMatrix gram,
                                                              const NullSpace& null_space);

/// The same on the context's ranks, which each hold some of the columns. All its calls are collective, and
/// take the same arguments on every rank. It cannot be stored, and the null space must outlive it.
[[nodiscard]] std::unique_ptr<const Reduction> reduce_on_ranks(
    const Context& context, const Stage& stage,
    const std::function<kernels::HostMatrix(std::span<const Index>)>& gram_rows, const NullSpace& null_space);

/// Finds the eigensystem, so that B is diagonal. `gram` is in the memory of the context's dense algebra,
/// and the null space has its rows in the given order.
[[nodiscard]] std::unique_ptr<const Reduction> reduce_to_diagonal(const Context& context,
                                                                  kernels::DeviceMatrix gram,
                                                                  const NullSpace& null_space);

/// A stored band works on the host, whatever the back end.
[[nodiscard]] std::unique_ptr<const Reduction> read_band_reduction(const Context& context,
                                                                   const ArchiveReader& archive,
                                                                   const NullSpace& null_space);
[[nodiscard]] std::unique_ptr<const Reduction> read_diagonal_reduction(const Context& context,
                                                                       const ArchiveReader& archive,
                                                                       const NullSpace& null_space);

/// A square matrix to and from an archive.
void write_matrix(ArchiveWriter& archive, const std::string& name, const kernels::DeviceMatrix& matrix);
[[nodiscard]] kernels::DeviceMatrix read_matrix(const ArchiveReader& archive, const std::string& name,
                                                const kernels::MemoryHandle& memory, Index order);

/// A wider band is reached with faster matrix products, but each lambda then costs its square.
[[nodiscard]] inline Index band_width(Index size) {
  return size < 6000 ? kernels::band_step : 2 * kernels::band_step;
}

/// The bytes that each takes beside K.
[[nodiscard]] double band_reduction_bytes(Index size, int threads);
[[nodiscard]] double diagonal_reduction_bytes(const kernels::DenseAlgebra& algebra, Index size);

}  // namespace lamina
