#pragma once

#include "kernels/bodies/rings.hpp"
#include "kernels/kernel.hpp"

// Sums over every pair of nodes, in any dimension and for any order.
namespace lamina::kernels {

template <class Lanes, int degree>
LAMINA_INLINE void run(const DirectSums& in, Index item, double* /*scratch*/) {
  const Index blocks = (in.rows + DirectSums::block - 1) / DirectSums::block;
  const Index column = item / blocks;
  const Index top = item % blocks * DirectSums::block;
  const auto count = static_cast<int>(smaller<Index>(DirectSums::block, in.rows - top));
  for (int i = 0; i < count; i += Lanes::width) {
    typename Lanes::Real place[DirectSums::most_dimensions] = {};
    LAMINA_UNROLL
    for (int axis = 0; axis < DirectSums::most_dimensions; ++axis) {
      if (axis < in.dimension) place[axis] = Lanes::load(in.places + axis * in.rows + top + i);
    }
    auto sum = Lanes::all(0);
    for (Index j = in.starts[column]; j < in.starts[column + 1]; ++j) {
      auto squared = Lanes::all(0);
      LAMINA_UNROLL
      for (int axis = 0; axis < DirectSums::most_dimensions; ++axis) {
        if (axis < in.dimension) squared += power_of<2>(place[axis] - in.nodes[j * in.dimension + axis]);
      }
      if (in.node_rings != nullptr) {
        const RingPair<Lanes> rings(Lanes::load(in.place_rings + top + i), Lanes::all(in.node_rings[j]));
        sum += rings(squared) * (0.5 * in.charges[j]);
        continue;
      }
      auto green = in.dimension % 2 == 0 ? Lanes::log(squared) * 0.5 : Lanes::sqrt(squared);
      for (int k = 0; k < in.squares; ++k) green *= squared;
      sum += green * in.charges[j];
    }
    Lanes::store_first(in.sums + column * in.rows + top + i, sum * in.scale, count - i);
  }
}

}  // namespace lamina::kernels
