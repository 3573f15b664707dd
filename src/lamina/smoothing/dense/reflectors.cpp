#include "lamina/smoothing/dense/reflectors.hpp"

#include <vector>

#include "kernels/cpu/cpu_backend.hpp"

namespace lamina {

using kernels::packed_view;
using kernels::Transpose;

void Reflectors::apply(Transpose op, std::span<double> x) const {
  static const auto serial = kernels::make_lapack_algebra(1);
  apply(*serial, op, packed_view(x.data(), vectors.rows));
}

void Reflectors::apply(const kernels::DenseAlgebra& algebra, Transpose op, kernels::MatrixView x) const {
  const Index count = vectors.columns;
  std::vector<double> work(2 * count * x.columns);
  const auto products = packed_view(work.data(), count, x.columns);
  const auto multiples = packed_view(work.data() + count * x.columns, count, x.columns);
  algebra.gemm(1, vectors, Transpose::yes, x, Transpose::no, 0, products);
  algebra.gemm(1, factor, op, products, Transpose::no, 0, multiples);
  algebra.gemm(-1, vectors, Transpose::no, multiples, Transpose::no, 1, x);
}

kernels::MatrixView Reflectors::find_update(
    const kernels::DenseAlgebra& algebra, double* work,
    const std::function<void(kernels::ConstMatrixView, kernels::MatrixView)>& multiply) const {
  const Index count = vectors.columns;
  const auto x = packed_view(work, vectors.rows, count);
  const auto scaled = packed_view(work + vectors.rows * count, vectors.rows, count);
  const auto inner = packed_view(work + 2 * vectors.rows * count, count, count);
  // With Y = V F, X = A Y - V (Y'A Y) / 2.
  algebra.gemm(1, vectors, Transpose::no, factor, Transpose::no, 0, scaled);
  multiply(scaled, x);
  algebra.gemm(1, scaled, Transpose::yes, x, Transpose::no, 0, inner);
  algebra.gemm(-0.5, vectors, Transpose::no, inner, Transpose::no, 1, x);
  return x;
}

void Reflectors::apply_to_both_sides(const kernels::DenseAlgebra& algebra, kernels::MatrixView a,
                                     double* work) const {
  const auto multiply = [&](kernels::ConstMatrixView y, kernels::MatrixView product) {
    algebra.symm(a, kernels::Triangle::lower, y, product);
  };
  algebra.syr2k(-1, vectors, find_update(algebra, work, multiply), a);
}

}  // namespace lamina
