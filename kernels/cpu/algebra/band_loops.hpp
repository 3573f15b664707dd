#pragma once

#include "kernels/cpu/algebra/band_cholesky.hpp"
#include "kernels/cpu/vector_lanes.hpp"

// The loops of BandCholesky, compiled once for each instruction set. A column of the factor L holds its
// diagonal entry, the `width` entries below, and then zeros, so that whole vectors can be read past the band.
// Vectors along the matrix have `width` spare entries for the same reason.
namespace lamina::kernels {

struct BandShape {
  Index order;
  Index width;

  [[nodiscard]] LAMINA_INLINE Index stride() const { return width == 0 ? 1 : 1 + width + band_step; }
  /// The inverse is kept for a window of columns, each from `width` above the diagonal to `width` below.
  [[nodiscard]] LAMINA_INLINE Index window_stride() const { return 2 * width + 1; }
  [[nodiscard]] LAMINA_INLINE Index window_columns() const { return 4 * width + 1; }
};

struct BandLoops {
  /// `pivots` enters as the shifted diagonal, and `factor` as zeros. False at a pivot that is not positive.
  bool (*factorise)(BandShape shape, const double* band, double* pivots, double* factor);
  void (*solve_lower)(BandShape shape, const double* factor, double* x);
  void (*solve_upper)(BandShape shape, const double* factor, double* x);
  /// `window` enters as zeros.
  double (*trace_of_inverse)(BandShape shape, const double* factor, double* window);
};

// The wider two exist on x86-64 alone.
extern const BandLoops band_loops_baseline;
extern const BandLoops band_loops_avx2;
extern const BandLoops band_loops_avx512;

template <int lanes>
class BandLoopsFor {
 public:
  static constexpr BandLoops table() { return {&factorise, &solve_lower, &solve_upper, &trace_of_inverse}; }

 private:
  using Lanes = VectorLanes<lanes>;
  using Real = typename Lanes::Real;
  /// A block of rows is summed in this many registers.
  static constexpr int registers = lanes == 8 ? 4 : 8;
  static constexpr Index block = Index{registers} * lanes;
  static_assert(band_step % block == 0);

  /// Sets a block `to` = scale (`start` - the sum over k < count of weights[k weight_step] times the block at
  /// columns + k column_step). No `start` stands for zeros.
  LAMINA_INLINE static void combine(double* to, double scale, const double* start, Index count,
                                    const double* weights, Index weight_step, const double* columns,
                                    Index column_step) {
    Real sums[registers];
    LAMINA_UNROLL
    for (int r = 0; r < registers; ++r) sums[r] = start == nullptr ? Real{} : Lanes::load(start + r * lanes);
    for (Index k = 0; k < count; ++k) {
      const Real weight = Lanes::all(weights[k * weight_step]);
      LAMINA_UNROLL
      for (int r = 0; r < registers; ++r)
        sums[r] -= weight * Lanes::load(columns + k * column_step + r * lanes);
    }
    LAMINA_UNROLL
    for (int r = 0; r < registers; ++r) Lanes::store(to + r * lanes, scale * sums[r]);
  }

  LAMINA_INLINE static double dot(const double* a, const double* b, Index count) {
    Real sum{};
    for (Index i = 0; i < count; i += lanes) sum += Lanes::load(a + i) * Lanes::load(b + i);
    return Lanes::sum(sum);
  }

  static bool factorise(BandShape shape, const double* band, double* pivots, double* factor) {
    // Along a row of the matrix, entries are this far apart.
    const Index step = shape.stride() - 1;
    for (Index j = 0; j < shape.order; ++j) {
      if (!(pivots[j] > 0)) return false;
      double* column = factor + j * shape.stride();
      column[0] = __builtin_sqrt(pivots[j]);
      const double inverse = 1 / column[0];
      for (Index i = 1; i <= shape.width; i += block) {
        const Index count = smaller(j, shape.width - i);
        const double* row = column - count * step;
        combine(column + i, inverse, band + j * (shape.width + 1) + i, count, row, step, row + i, step);
      }
      for (Index i = 1; i <= shape.width; i += lanes) {
        const Real entries = Lanes::load(column + i);
        Lanes::store(pivots + j + i, Lanes::load(pivots + j + i) - entries * entries);
      }
    }
    return true;
  }

  static void solve_lower(BandShape shape, const double* factor, double* x) {
    for (Index j = 0; j < shape.order; ++j) {
      const double* column = factor + j * shape.stride();
      const double known = x[j] /= column[0];
      for (Index i = 1; i <= shape.width; i += lanes) {
        Lanes::store(x + j + i, Lanes::load(x + j + i) - known * Lanes::load(column + i));
      }
    }
  }

  static void solve_upper(BandShape shape, const double* factor, double* x) {
    for (Index j = shape.order - 1; j >= 0; --j) {
      const double* column = factor + j * shape.stride();
      x[j] = (x[j] - dot(column + 1, x + j + 1, shape.width)) / column[0];
    }
  }

  // The inverse Z satisfies Z L = L'^-1, whose lower triangle is the diagonal 1 / L_jj. So each column of Z
  // within the band follows from the `width` columns after it.
  static double trace_of_inverse(BandShape shape, const double* factor, double* window) {
    const Index width = shape.width;
    const Index stride = shape.window_stride();
    const Index last_slot = shape.window_columns() - width - 1;
    double trace = 0;
    for (Index j = shape.order - 1, slot = last_slot; j >= 0; --j, --slot) {
      if (slot < 0) {
        __builtin_memcpy(window + (last_slot + 1) * stride, window, sizeof(double) * width * stride);
        slot = last_slot;
      }
      const double* column = factor + j * shape.stride();
      const double inverse = 1 / column[0];
      double* z = window + slot * stride + width;
      for (Index i = 1; i <= width; i += block) {
        combine(z + i, inverse, nullptr, width, column + 1, 1, z + stride - 1 + i, stride - 1);
      }
      z[0] = inverse * (inverse - dot(column + 1, z + 1, width));
      for (Index i = 1; i <= width; ++i) z[i * (stride - 1)] = z[i];
      trace += z[0];
    }
    return trace;
  }
};

}  // namespace lamina::kernels
