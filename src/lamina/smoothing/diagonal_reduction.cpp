#include "lamina/smoothing/reduction.hpp"

namespace lamina {
namespace {

class DiagonalReduction final : public Reduction {
 public:
  DiagonalReduction(const kernels::DenseAlgebra& algebra, kernels::DeviceMatrix original,
                    const NullSpace& null_space)
      : Reduction(std::move(original)),
        algebra_(algebra),
        vectors_(algebra.memory(), gram_.rows, gram_.rows) {
    const auto whole = kernels::packed_view(vectors_.values.data(), vectors_.rows, vectors_.columns);
    const kernels::Mirror<double> scales(algebra.memory(), null_space.scales());
    algebra.scale_both_sides(gram(), scales.data(), whole);
    removed_magnitude_ = null_space.project(algebra, whole);
    const Index order = whole.rows - null_space.dimension();
    kernels::DeviceArray<double> values(algebra.memory(), order);
    algebra.eigensystem(whole.trailing(null_space.dimension()), values.data());
    band_ = {order, 0, values.to_host()};
  }

  void rotate(kernels::Transpose op, std::span<double> x) const override {
    const Index order = band_.order;
    const auto whole = kernels::packed_view(vectors_.values.data(), vectors_.rows, vectors_.columns);
    const kernels::Mirror<double> from(algebra_.memory(), x);
    kernels::DeviceArray<double> to(algebra_.memory(), order);
    algebra_.gemm(1, whole.trailing(whole.rows - order), op, kernels::packed_view(from.data(), order),
                  kernels::Transpose::no, 0, kernels::packed_view(to.data(), order));
    to.download(x);
  }

 private:
  const kernels::DenseAlgebra& algebra_;
  /// n by n, with U in its last n - M rows and columns.
  kernels::DeviceMatrix vectors_;
};

}  // namespace

std::unique_ptr<const Reduction> reduce_to_diagonal(const kernels::DenseAlgebra& algebra,
                                                    kernels::DeviceMatrix gram, const NullSpace& null_space) {
  return std::make_unique<DiagonalReduction>(algebra, std::move(gram), null_space);
}

double diagonal_reduction_bytes(const kernels::DenseAlgebra& algebra, Index size) {
  return sizeof(double) * static_cast<double>(size * size) + algebra.eigensystem_workspace(size);
}

}  // namespace lamina
