#pragma once

#include "kernels/cpu/vectors.hpp"
#include "kernels/dense_algebra.hpp"
#include "lamina/core/large_vector.hpp"

namespace lamina::kernels {

/// The inner step of the reduction to a band: A -= V X' + X V', and then A Y, in one pass over the lower
/// triangle of a host matrix. dsyr2k and dsymm would pass over it four times, and with so few columns they
/// spend a quarter of their time in packing it. The object keeps the workspace between steps.
class SymmetricSweep {
 public:
  explicit SymmetricSweep(int threads, Vectors vectors = best_vectors())
      : threads_(threads), vectors_(vectors) {}

  /// V and X may have no columns. Nothing above A's diagonal is touched.
  void run(MatrixView a, ConstMatrixView v, ConstMatrixView x, ConstMatrixView y, MatrixView product);

 private:
  void pack(ConstMatrixView v, ConstMatrixView x, ConstMatrixView y, Index first_row);
  void run_tile(MatrixView a, Index top, Index left, double* product) const;

  int threads_;
  Vectors vectors_;
  Index depth_ = 0;
  Index width_ = 0;
  LargeVector<double> left_;
  LargeVector<double> right_;
  LargeVector<double> y_;
  /// One for each share of the tiles.
  LargeVector<double> products_;
};

}  // namespace lamina::kernels
