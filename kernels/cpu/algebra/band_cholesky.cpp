#include "kernels/cpu/algebra/band_cholesky.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/cpu/algebra/band_loops.hpp"

namespace lamina::kernels {
namespace {

const BandLoops* band_loops([[maybe_unused]] Vectors vectors) {
#ifdef __x86_64__
  if (vectors == Vectors::avx512) return &band_loops_avx512;
  if (vectors == Vectors::avx2) return &band_loops_avx2;
#endif
  return &band_loops_baseline;
}

}  // namespace

BandCholesky::BandCholesky(const SymmetricBand& band, double shift, Vectors vectors)
    : loops_(band_loops(vectors)), order_(band.order), width_(band.width) {
  const BandShape shape{order_, width_};
  std::vector<double> pivots(order_ + width_);
  for (Index j = 0; j < order_; ++j) pivots[j] = band.entries[j * (width_ + 1)] + shift;
  factor_.resize(order_ * shape.stride());
  positive_ = loops_->factorise(shape, band.entries.data(), pivots.data(), factor_.data());
}

void BandCholesky::solve(std::span<double> x) const {
  solve(x, true, true);
}

void BandCholesky::solve_lower(std::span<double> x) const {
  solve(x, true, false);
}

void BandCholesky::solve_upper(std::span<double> x) const {
  solve(x, false, true);
}

void BandCholesky::solve(std::span<double> x, bool lower, bool upper) const {
  std::vector<double> padded(order_ + width_);
  std::ranges::copy(x, padded.begin());
  if (lower) loops_->solve_lower({order_, width_}, factor_.data(), padded.data());
  if (upper) loops_->solve_upper({order_, width_}, factor_.data(), padded.data());
  std::copy_n(padded.begin(), order_, x.begin());
}

double BandCholesky::log_determinant() const {
  const Index stride = BandShape{order_, width_}.stride();
  long double sum = 0;
  for (Index j = 0; j < order_; ++j) sum += std::log(factor_[j * stride]);
  return static_cast<double>(2 * sum);
}

double BandCholesky::trace_of_inverse() const {
  const BandShape shape{order_, width_};
  std::vector<double> window(shape.window_columns() * shape.window_stride());
  return loops_->trace_of_inverse(shape, factor_.data(), window.data());
}

}  // namespace lamina::kernels
