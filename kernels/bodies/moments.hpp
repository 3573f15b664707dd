#pragma once

#include "kernels/bodies/expansion.hpp"
#include "kernels/kernel.hpp"

// The upward pass: the moments of leaves, and those of their ancestors.
namespace lamina::kernels {

constexpr int scratch_size(const LeafMoments* /*kernel*/, int /*degree*/) {
  return 4 * patch_slots;
}

template <class Lanes, int degree>
LAMINA_INLINE void run(const LeafMoments& in, Index item, double* scratch) {
  const Index id = in.leaves[item];
  const Cluster leaf = in.tree.clusters[id];
  double* moments = in.moments + id * expansion_size(degree);
  const double inverse = inverse_radius(leaf);
  // Row 0 holds s and row 1 holds q s^b, for each node. A lane reads back only what it stored.
  for (int j = 0; j < leaf.count; j += Lanes::width) {
    const Index node = leaf.first + j;
    store_terms<Lanes, patch_slots>(scratch, 0, j,
                                    {(Lanes::load(in.tree.x + node) - leaf.x) * inverse,
                                     (Lanes::load(in.tree.y + node) - leaf.y) * inverse});
    store_terms<Lanes, patch_slots>(
        scratch, 1, j, {Lanes::load_first(in.tree.charges + node, leaf.count - j), Lanes::all(0)});
  }
  for (int b = 0; b < expansion_terms; ++b) {
    Values<Lanes> sums[degree + 1] = {};
    for (int j = 0; j < leaf.count; j += Lanes::width) {
      const auto s = load_terms<Lanes, patch_slots>(scratch, 0, j);
      auto product = load_terms<Lanes, patch_slots>(scratch, 1, j);
      store_terms<Lanes, patch_slots>(scratch, 1, j, product * s);
      add_scaled(sums[0], product, 1.0);
      LAMINA_UNROLL
      for (int a = 1; a < degree; ++a) {
        product = product * conjugate(s);
        add_scaled(sums[a], product, 1.0);
      }
      if constexpr (degree > 0) add_product(sums[degree], product, conjugate(s));
    }
    LAMINA_UNROLL
    for (int a = 0; a <= degree; ++a) {
      const double factor = in.series->inverse_factorial[b] / falling_factorial(a, a);
      const Complex<double> moment{Lanes::sum(sums[a].re) * factor, Lanes::sum(sums[a].im) * factor};
      if (Lanes::leader()) store_terms<SingleLane>(moments, a, b, moment);
    }
  }
}

constexpr int scratch_size(const MergeMoments* /*kernel*/, int degree) {
  return expansion_size(degree) + 2 * (expansion_terms + most_lanes);
}

// M[a][b] += sum over a' and j of conj(offset)^(a-a') / (a-a')! offset^(b-j) / (b-j)! ratio^(a'+j)
// M_child[a'][j].
template <class Lanes, int degree>
LAMINA_INLINE void run(const MergeMoments& in, Index item, double* scratch) {
  using ChildShift = Shift<Lanes, degree>;
  const Index id = in.parents[item];
  const Cluster parent = in.clusters[id];
  double* moments = in.moments + id * expansion_size(degree);
  double* offsets = scratch + expansion_size(degree);
  clear<Lanes>(moments, expansion_size(degree));
  for (Index child = parent.child; child < parent.child + 2; ++child) {
    Lanes::sync();
    const ChildShift shift(*in.series, parent, in.clusters[child], offsets);
    Powers<Lanes> ratios({shift.ratio, 0});
    for (int j = 0; j < expansion_terms; j += Lanes::width, ratios.advance()) {
      Values<Lanes> sums[degree + 1] = {};
      auto factor = ratios.value.re;
      LAMINA_UNROLL
      for (int from = 0; from <= degree; ++from) {
        const auto terms =
            scaled(load_terms<Lanes>(in.moments + child * expansion_size(degree), from, j), factor);
        factor = factor * shift.ratio;
        LAMINA_UNROLL
        for (int a = from; a <= degree; ++a) add_product(sums[a], terms, shift.conjugates[a - from]);
      }
      LAMINA_UNROLL
      for (int a = 0; a <= degree; ++a) store_terms<Lanes>(scratch, a, j, sums[a]);
    }
    Lanes::sync();
    for (int b = 0; b < expansion_terms; b += Lanes::width) {
      Values<Lanes> sums[degree + 1] = {};
      for (int j = b + Lanes::width - 1; j >= 0; --j) {
        const auto offset = load_terms<Lanes, ChildShift::stride>(offsets, 0, most_lanes + b - j);
        LAMINA_UNROLL
        for (int a = 0; a <= degree; ++a) add_product(sums[a], offset, term(scratch, a, j));
      }
      LAMINA_UNROLL
      for (int a = 0; a <= degree; ++a) add_terms<Lanes>(moments, a, b, sums[a]);
    }
  }
}

}  // namespace lamina::kernels
