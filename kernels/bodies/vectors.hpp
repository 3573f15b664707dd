#pragma once

#include <type_traits>

#include "kernels/bodies/lanes.hpp"
#include "kernels/kernel.hpp"

// What an iteration does to its vectors, beside the passes over a tree.
namespace lamina::kernels {

/// For plain loops, which read nothing past an array's end. Threads divide them, and the lanes of a register
/// leave them to the compiler.
template <class Lanes>
using ThreadsOf = std::conditional_t<sizeof(typename Lanes::Real) == sizeof(double), Lanes, SingleLane>;

template <class Lanes, int degree>
LAMINA_INLINE void run(const AddScaled& in, Index item, double* /*scratch*/) {
  using Threads = ThreadsOf<Lanes>;
  const Index vector = item / in.batch.items;
  const Index first = item % in.batch.items * AddScaled::block;
  const double* from = in.from + vector * in.batch.from;
  double* to = in.to + vector * in.batch.to;
  const double keep = in.keep[vector];
  const double factor = in.factor[vector];
  const Index end = smaller<Index>(first + AddScaled::block, in.rows);
  for (Index row = first + Threads::lane(); row < end; row += Threads::width) {
    const Index source = in.index == nullptr ? row : in.index[row];
    const double term = source < 0 ? 0 : factor * (in.scales == nullptr ? 1 : in.scales[row]) * from[source];
    to[row] = keep == 0 ? term : keep * to[row] + term;
  }
}

template <class Lanes, int degree>
LAMINA_INLINE void run(const BlockSums& in, Index item, double* /*scratch*/) {
  using Threads = ThreadsOf<Lanes>;
  const Index vector = item / in.batch.items;
  const Index part = item % in.batch.items;
  const Index end = smaller<Index>((part + 1) * BlockSums::block, in.rows);
  double sum = 0;
  for (Index row = part * BlockSums::block + Threads::lane(); row < end; row += Threads::width) {
    const double value = in.from[vector * in.batch.from + row];
    if (in.bound >= 0) {
      sum += value <= in.bound && value >= -in.bound ? 0 : 1;
    } else {
      sum += in.other == nullptr ? value : value * in.other[vector * in.other_stride + row];
    }
  }
  sum = Threads::sum(sum);
  if (Threads::leader()) in.to[vector * in.batch.to + part] = sum;
}

template <class Lanes, int degree>
LAMINA_INLINE void run(const SparseRows& in, Index item, double* /*scratch*/) {
  using Threads = ThreadsOf<Lanes>;
  constexpr Index step = Threads::width;
  const Index end = in.starts[item + 1];
  for (Index vector = 0; vector < in.vectors; ++vector) {
    const double* from = in.from + vector * in.from_stride;
    // Several sums, so that no addition waits for the last.
    double sums[4] = {};
    Index slot = in.starts[item] + Threads::lane();
    for (; slot + 3 * step < end; slot += 4 * step) {
      LAMINA_UNROLL
      for (int k = 0; k < 4; ++k) sums[k] += in.values[slot + k * step] * from[in.columns[slot + k * step]];
    }
    for (; slot < end; slot += step) sums[0] += in.values[slot] * from[in.columns[slot]];
    const double sum = Threads::sum((sums[0] + sums[1]) + (sums[2] + sums[3]));
    if (Threads::leader()) in.to[vector * in.to_stride + item] += sum;
  }
}

template <class Lanes, int degree>
LAMINA_INLINE void run(const GroupMoments& in, Index item, double* /*scratch*/) {
  const Cluster group = in.clusters[item];
  if (group.child >= 0) return;
  double* moments = in.to + item * in.size;
  for (int b = 0; b < in.size; b += Lanes::width) Lanes::store(moments + b, Lanes::all(0));
  for (Index i = group.first; i < group.first + group.count; ++i) {
    const double coefficient = in.from[i];
    for (int b = 0; b < in.size; b += Lanes::width)
      Lanes::store(moments + b,
                   Lanes::load(moments + b) + Lanes::load(in.members + i * in.size + b) * coefficient);
  }
}

template <class Lanes, int degree>
LAMINA_INLINE void run(const GroupValues& in, Index item, double* /*scratch*/) {
  const double* local = in.from + Index{in.leaves[item]} * in.size;
  const double* moments = in.members + item * in.size;
  auto real = Lanes::all(0);
  auto imaginary = Lanes::all(0);
  // Rows of real and of imaginary parts take turns.
  for (int row = 0; row < in.size; row += 2 * expansion_terms) {
    for (int b = row; b < row + expansion_terms; b += Lanes::width) {
      real += Lanes::load(local + b) * Lanes::load(moments + b);
      imaginary += Lanes::load(local + b + expansion_terms) * Lanes::load(moments + b + expansion_terms);
    }
  }
  const double sum = Lanes::sum(real - imaginary);
  if (Lanes::leader()) in.to[item] = in.scale * sum;
}

}  // namespace lamina::kernels
