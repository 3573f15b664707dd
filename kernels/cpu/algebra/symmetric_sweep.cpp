#include "kernels/cpu/algebra/symmetric_sweep.hpp"

#include <algorithm>
#include <vector>

#include "kernels/cpu/algebra/sweep_tiles.hpp"
#include "kernels/cpu/threads.hpp"

namespace lamina::kernels {
namespace {

auto tile_sweeper([[maybe_unused]] Vectors vectors) {
#ifdef __x86_64__
  if (vectors == Vectors::avx512) return &sweep_tile_avx512;
  if (vectors == Vectors::avx2) return &sweep_tile_avx2;
#endif
  return &sweep_tile_baseline;
}

}  // namespace

// Rows and columns past the ends are zeros.
void SymmetricSweep::pack(ConstMatrixView v, ConstMatrixView x, ConstMatrixView y, Index first_row) {
  double* left = left_.data() + first_row * depth_;
  double* right = right_.data() + first_row * depth_;
  double* rows = y_.data() + first_row * width_;
  const Index count = std::min(sweep_tile, y.rows - first_row);
  if (count < sweep_tile || y.columns < width_) {
    std::fill_n(left, sweep_tile * depth_, 0.0);
    std::fill_n(right, sweep_tile * depth_, 0.0);
    std::fill_n(rows, sweep_tile * width_, 0.0);
  }
  for (Index k = 0; k < v.columns; ++k) {
    for (Index i = 0; i < count; ++i) {
      double* strip = left + i / sweep_strip * sweep_strip * depth_ + i % sweep_strip;
      right[i * depth_ + 2 * k + 1] = -(strip[2 * k * sweep_strip] = v(first_row + i, k));
      right[i * depth_ + 2 * k] = -(strip[(2 * k + 1) * sweep_strip] = x(first_row + i, k));
    }
  }
  for (Index k = 0; k < y.columns; ++k) {
    for (Index i = 0; i < count; ++i) rows[i * width_ + k] = y(first_row + i, k);
  }
}

void SymmetricSweep::run_tile(MatrixView a, Index top, Index left, double* product) const {
  SweepTile tile{.entries = &a(top, left),
                 .stride = a.stride,
                 .depth = depth_,
                 .left = left_.data() + top * depth_,
                 .right = right_.data() + left * depth_,
                 .width = width_,
                 .y_rows = y_.data() + top * width_,
                 .y_columns = y_.data() + left * width_,
                 .product_rows = top == left ? nullptr : product + top * width_,
                 .product_columns = product + left * width_};
  if (top > left && top + sweep_tile <= a.rows) return tile_sweeper(vectors_)(tile);

  // A tile on the diagonal or at the edge is worked on as a whole square elsewhere.
  thread_local std::vector<double> storage;
  storage.assign(sweep_tile * (sweep_tile + 1), 0.0);
  const MatrixView square = packed_view(storage.data(), sweep_tile, sweep_tile);
  const MatrixView part =
      a.block(top, left, std::min(sweep_tile, a.rows - top), std::min(sweep_tile, a.rows - left));
  for (Index j = 0; j < part.columns; ++j) {
    for (Index i = 0; i < part.rows; ++i) square(i, j) = top == left && i < j ? part(j, i) : part(i, j);
  }
  tile.entries = square.data;
  tile.stride = square.stride;
  tile_sweeper(vectors_)(tile);
  for (Index j = 0; j < part.columns; ++j) {
    for (Index i = top == left ? j : 0; i < part.rows; ++i) part(i, j) = square(i, j);
  }
}

void SymmetricSweep::run(MatrixView a, ConstMatrixView v, ConstMatrixView x, ConstMatrixView y,
                         MatrixView product) {
  const Index side = (a.rows + sweep_tile - 1) / sweep_tile;
  const Index tiles = side * (side + 1) / 2;
  // Fixed shares, added in order, give the same bits on every run.
  const Index shares = std::clamp<Index>(tiles / 4, 1, threads_);
  depth_ = 2 * v.columns;
  width_ = (y.columns + sweep_strip - 1) / sweep_strip * sweep_strip;
  const Index size = side * sweep_tile * width_;
  left_.resize(side * sweep_tile * depth_);
  right_.resize(left_.size());
  y_.resize(size);
  products_.resize(shares * size);
  const int team = static_cast<int>(shares);
  parallel_for(team, side, [&](Index block) { pack(v, x, y, block * sweep_tile); });

  parallel_for(team, shares, [&](Index share) {
    double* sums = products_.data() + share * size;
    std::fill_n(sums, size, 0.0);
    for (Index column = 0, number = 0; column < side; ++column) {
      for (Index row = column; row < side; ++row, ++number) {
        if (number * shares / tiles == share) run_tile(a, row * sweep_tile, column * sweep_tile, sums);
      }
    }
  });

  parallel_for(team, side, [&](Index block) {
    double* sums = products_.data() + block * sweep_tile * width_;
    for (Index share = 1; share < shares; ++share) {
      for (Index entry = 0; entry < sweep_tile * width_; ++entry) sums[entry] += sums[share * size + entry];
    }
    for (Index k = 0; k < product.columns; ++k) {
      for (Index i = 0; i < std::min(sweep_tile, a.rows - block * sweep_tile); ++i) {
        product(block * sweep_tile + i, k) = sums[i * width_ + k];
      }
    }
  });
}

}  // namespace lamina::kernels
