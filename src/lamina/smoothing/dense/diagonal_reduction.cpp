#include <algorithm>

#include "kernels/backend.hpp"
#include "kernels/host_matrix.hpp"
#include "lamina/smoothing/dense/reduction.hpp"

namespace lamina {
namespace {

class DiagonalReduction final : public Reduction {
 public:
  DiagonalReduction(const Context& context, kernels::DeviceMatrix original, const NullSpace& null_space)
      : Reduction(std::move(original)),
        context_(context),
        vectors_(gram_.values.memory(), gram_.rows, gram_.rows) {
    const kernels::DenseAlgebra& dense = context.backend().dense();
    const auto whole = kernels::packed_view(vectors_.values.data(), vectors_.rows, vectors_.columns);
    const kernels::Mirror<double> scales(dense.memory(), null_space.scales());
    dense.scale_both_sides(gram(), scales.data(), whole);
    removed_magnitude_ = null_space.project(dense, whole);
    const Index order = whole.rows - null_space.dimension();
    kernels::DeviceArray<double> values(dense.memory(), order);
    dense.eigensystem(whole.trailing(null_space.dimension()), values.data());
    band_ = {order, 0, values.to_host()};
  }

  DiagonalReduction(const Context& context, const ArchiveReader& archive, const NullSpace& null_space)
      : Reduction(archive, context.backend().dense().memory(), null_space),
        context_(context),
        vectors_(read_matrix(archive, "factorisation/eigenvectors", gram_.values.memory(), gram_.rows)) {}

  void save(ArchiveWriter& archive) const override {
    Reduction::save(archive);
    write_matrix(archive, "factorisation/eigenvectors", vectors_);
  }

  [[nodiscard]] const kernels::DenseAlgebra& algebra() const override { return context_.backend().dense(); }

  void rotate(kernels::Transpose op, kernels::MatrixView x) const override {
    const Index order = band_.order;
    const Index batch = context_.batch_size(1024, 16 * order);
    const auto whole = kernels::packed_view(vectors_.values.data(), vectors_.rows, vectors_.columns);
    for (Index first = 0; first < x.columns; first += batch) {
      kernels::HostMatrix block(order, std::min(batch, x.columns - first));
      for (Index j = 0; j < block.columns; ++j) std::copy_n(&x(0, first + j), order, &block(0, j));
      const kernels::Mirror<double> from(algebra().memory(), block.values);
      kernels::DeviceArray<double> to(algebra().memory(), order * block.columns);
      algebra().gemm(1, whole.trailing(whole.rows - order), op,
                     kernels::packed_view(from.data(), order, block.columns), kernels::Transpose::no, 0,
                     kernels::packed_view(to.data(), order, block.columns));
      to.download(block.values);
      for (Index j = 0; j < block.columns; ++j) std::copy_n(&block(0, j), order, &x(0, first + j));
    }
  }

 private:
  Context context_;
  /// n by n, with U in its last n - M rows and columns.
  kernels::DeviceMatrix vectors_;
};

}  // namespace

std::unique_ptr<const Reduction> reduce_to_diagonal(const Context& context, kernels::DeviceMatrix gram,
                                                    const NullSpace& null_space) {
  return std::make_unique<DiagonalReduction>(context, std::move(gram), null_space);
}

std::unique_ptr<const Reduction> read_diagonal_reduction(const Context& context, const ArchiveReader& archive,
                                                         const NullSpace& null_space) {
  return std::make_unique<DiagonalReduction>(context, archive, null_space);
}

double diagonal_reduction_bytes(const kernels::DenseAlgebra& algebra, Index size) {
  return sizeof(double) * static_cast<double>(size * size) + algebra.eigensystem_workspace(size);
}

}  // namespace lamina
