#pragma once

#include "kernels/bodies/rings.hpp"
#include "kernels/clusters.hpp"

// Direct sums between two leaves: from a table where both lie on one lattice, else by logarithms.
namespace lamina::kernels {

/// The radius of a leaf's nodes, at degree 0.
LAMINA_INLINE double ring_of(const TreeView& tree, const Cluster& leaf) {
  return leaf.patch < 0 ? tree.ring : ring_per_side / tree.patches[leaf.patch].inverse_spacing;
}

/// The field of the nodes of `source` at (x, y), which are nodes of `target`.
template <class Lanes, int degree>
LAMINA_INLINE typename Lanes::Real leaf_field(const TreeView& targets, const Cluster& target,
                                              const TreeView& tree, const Cluster& source,
                                              typename Lanes::Real x, typename Lanes::Real y) {
  auto sum = Lanes::all(0);
  if constexpr (degree == 0) {
    const RingPair<Lanes> rings(Lanes::all(ring_of(targets, target)), Lanes::all(ring_of(tree, source)));
    for (Index j = source.first; j < source.first + source.count; ++j)
      sum += tree.charges[j] * rings(power_of<2>(x - tree.x[j]) + power_of<2>(y - tree.y[j]));
  } else {
    for (Index j = source.first; j < source.first + source.count; ++j) {
      const auto dx = x - tree.x[j];
      const auto dy = y - tree.y[j];
      const auto squared = dx * dx + dy * dy;
      sum += power_of<degree>(squared) * tree.charges[j] * Lanes::log(squared);
    }
  }
  return sum * 0.5;
}

/// The table's entry for the offset between the first slots of two leaves, or null if no table serves them.
LAMINA_INLINE const double* table_entry(const double* tables, const TreeView& targets, const Cluster& target,
                                        const TreeView& sources, const Cluster& source) {
  if (target.patch < 0 || source.patch < 0) return nullptr;
  const Patch& to = targets.patches[target.patch];
  const Patch& from = sources.patches[source.patch];
  // Lattice coordinates are dyadic, so these are whole numbers.
  const double columns = (to.x - from.x) * to.inverse_spacing;
  const double rows = (to.y - from.y) * to.inverse_spacing;
  if (to.level != from.level ||
      larger(larger(columns, -columns), larger(rows, -rows)) > table_reach - patch_side) {
    return nullptr;
  }
  return tables + (to.level * table_side + table_reach + static_cast<int>(rows)) * table_side + table_reach +
         static_cast<int>(columns);
}

/// Adds to field[row] the field of a patch at a team's width of slots in each row of another. `entry` is the
/// table's for the first of those slots. Four source rows go at once, so that each load serves four products.
template <class Lanes>
LAMINA_INLINE void add_patch_field(const double* entry, const Patch& source, const double* weights,
                                   typename Lanes::Real (&field)[patch_side]) {
  constexpr int group = 4;
  for (int first = 0; first < source.rows; first += group) {
    for (int column = 0; column < source.columns; ++column) {
      typename Lanes::Real charges[group];
      LAMINA_UNROLL
      for (int row = 0; row < group; ++row)
        charges[row] = Lanes::all(weights[(first + row) * patch_side + column]);
      LAMINA_UNROLL
      for (int rise = 1 - group; rise < patch_side; ++rise) {
        const auto green = Lanes::load(entry + (rise - first) * table_side - column);
        LAMINA_UNROLL
        for (int row = 0; row < group; ++row) {
          if (rise + row >= 0 && rise + row < patch_side) field[rise + row] += charges[row] * green;
        }
      }
    }
  }
}

}  // namespace lamina::kernels
