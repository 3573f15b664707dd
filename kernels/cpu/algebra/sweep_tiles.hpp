#pragma once

#include "kernels/cpu/vector_lanes.hpp"
#include "lamina/core/index.hpp"

// The work on one tile of symmetric_sweep(), compiled once for each instruction set. The tile is used where
// it lies, and stays in cache from its update to its two products.
namespace lamina::kernels {

inline constexpr Index sweep_tile = 48;
/// The left factor of the update is packed in strips of this many rows, column after column.
inline constexpr Index sweep_strip = 16;

struct SweepTile {
  double* entries;
  Index stride;
  /// The update adds `left` times the transpose of `right`, which has `depth` numbers for each row.
  Index depth;
  const double* left;
  const double* right;
  /// Y and the product at the tile's rows and at its columns, with `width` numbers for each.
  Index width;
  const double* y_rows;
  const double* y_columns;
  double* product_rows;
  double* product_columns;
};

// A tile on the diagonal has no product_rows. The wider two exist on x86-64 alone.
void sweep_tile_baseline(const SweepTile& tile);
void sweep_tile_avx2(const SweepTile& tile);
void sweep_tile_avx512(const SweepTile& tile);

template <int lanes>
class SweepTileFor {
 public:
  LAMINA_INLINE static void run(const SweepTile& t) {
    for (Index j = 0; j < sweep_tile && t.depth > 0; j += rows) {
      for (Index i = 0; i < sweep_tile; i += span) {
        // The same columns of the tile below come next.
        LAMINA_UNROLL
        for (int r = 0; r < rows; ++r)
          __builtin_prefetch(t.entries + (j + r) * t.stride + i + sweep_tile, 1, 2);
        add_block(t.entries + j * t.stride + i, t.stride, t.right + j * t.depth, t.depth, 1,
                  t.left + i / sweep_strip * sweep_strip * t.depth + i % sweep_strip, sweep_strip, t.depth);
      }
    }
    multiply(t.product_columns, t.entries, t.stride, 1, t.y_rows, t.width);
    if (t.product_rows != nullptr) multiply(t.product_rows, t.entries, 1, t.stride, t.y_columns, t.width);
  }

 private:
  using Lanes = VectorLanes<lanes>;
  /// A block is summed in twelve registers.
  static constexpr int rows = 6;
  static constexpr Index span = Index{2} * lanes;

  LAMINA_INLINE static void multiply(double* product, const double* a, Index a_row, Index a_step,
                                     const double* y, Index width) {
    for (Index row = 0; row < sweep_tile; row += rows) {
      for (Index k = 0; k < width; k += span) {
        add_block(product + row * width + k, width, a + row * a_row, a_row, a_step, y + k, width, sweep_tile);
      }
    }
  }

  /// Adds to row r of c the sum over k < count of a[r a_row + k a_step] times row k of b.
  [[gnu::noinline]] static void add_block(double* c, Index c_row, const double* a, Index a_row, Index a_step,
                                          const double* b, Index b_step, Index count) {
    typename Lanes::Real sums[rows][2] = {};
#pragma GCC unroll 4
    for (Index k = 0; k < count; ++k, a += a_step, b += b_step) {
      const auto first = Lanes::load(b);
      const auto second = Lanes::load(b + lanes);
      LAMINA_UNROLL
      for (int r = 0; r < rows; ++r) {
        sums[r][0] += first * a[r * a_row];
        sums[r][1] += second * a[r * a_row];
      }
    }
    LAMINA_UNROLL
    for (int r = 0; r < rows; ++r) {
      Lanes::store(c + r * c_row, Lanes::load(c + r * c_row) + sums[r][0]);
      Lanes::store(c + r * c_row + lanes, Lanes::load(c + r * c_row + lanes) + sums[r][1]);
    }
  }
};

}  // namespace lamina::kernels
