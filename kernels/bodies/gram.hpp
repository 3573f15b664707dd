#pragma once

#include "kernels/bodies/expansion.hpp"
#include "kernels/bodies/near_sums.hpp"
#include "kernels/kernel.hpp"

// Sums over the nodes of two functionals.
namespace lamina::kernels {

struct ListedTargets {
  const Cluster* targets;
  const std::int32_t* list;
  const Cluster* only_source;

  [[nodiscard]] LAMINA_INLINE const Cluster& target(int k) const { return targets[list[k]]; }
  [[nodiscard]] LAMINA_INLINE const Cluster& source(int /*k*/) const { return *only_source; }
};

struct ListedPairs {
  const Cluster* targets;
  const Cluster* sources;
  const ClusterPair* list;

  [[nodiscard]] LAMINA_INLINE const Cluster& target(int k) const { return targets[list[k].target]; }
  [[nodiscard]] LAMINA_INLINE const Cluster& source(int k) const { return sources[list[k].source]; }
};

/// Applies a local expansion to the nodes that have these moments.
template <class Lanes>
struct MomentProduct {
  const double* moments;
  typename Lanes::Real sum;

  LAMINA_INLINE void operator()(int a, int b, const Values<Lanes>& local) {
    const auto moment = load_terms<Lanes>(moments, a, b);
    sum += local.re * moment.re - local.im * moment.im;
  }
};

template <class Lanes, int degree>
LAMINA_INLINE double far_sum(const Series& series, const Separation& apart, const MomentView& targets,
                             Index target, const MomentView& sources, Index source, double* scratch) {
  MomentProduct<Lanes> product{targets.moments + target * expansion_size(degree), Lanes::all(0)};
  translate<Lanes, degree>(series, apart, sources.moments + source * expansion_size(degree), scratch,
                           product);
  return Lanes::sum(product.sum);
}

LAMINA_INLINE void write_entry(const GramView& gram, Index row, Index column, double sum) {
  gram.entries[row + column * gram.rows] = gram.scale * sum;
  if (gram.symmetric) gram.entries[column + row * gram.rows] = gram.scale * sum;
}

constexpr int scratch_size(const FarEntries* /*kernel*/, int degree) {
  return translation_scratch(degree);
}

template <class Lanes, int degree>
LAMINA_INLINE void run(const FarEntries& in, Index item, double* scratch) {
  constexpr int tile = FarEntries::tile;
  static_assert(tile <= Separations<Lanes>::batch);
  const Index tiles_down = (in.gram.rows + tile - 1) / tile;
  const Index top = item % tiles_down * tile;
  const Index left = item / tiles_down * tile;
  for (Index column = left; column < smaller(left + tile, in.gram.columns); ++column) {
    const Index first_row = in.gram.symmetric ? larger(top, column + 1) : top;
    const auto count = static_cast<int>(larger<Index>(smaller(top + tile, in.gram.rows) - first_row, 0));
    if (count == 0) continue;
    const Index source = in.source_roots[column];
    const ListedTargets pairs{in.targets.clusters, in.target_roots + first_row, in.sources.clusters + source};
    const Separations<Lanes> separations(scratch + expansion_size(degree), count, pairs, degree);
    for (int k = 0; k < count; ++k) {
      const Separation apart = separations[k];
      // Looser than separated(), so that no entry is missed where host and device round that test
      // differently.
      if (apart.squared <= power_of<2>(apart.target_radius + apart.source_radius)) continue;
      const double sum = far_sum<Lanes, degree>(*in.series, apart, in.targets, in.target_roots[first_row + k],
                                                in.sources, source, scratch);
      if (Lanes::leader()) write_entry(in.gram, first_row + k, column, sum);
    }
  }
}

constexpr int scratch_size(const FarPairs* /*kernel*/, int degree) {
  return translation_scratch(degree);
}

template <class Lanes, int degree>
LAMINA_INLINE void run(const FarPairs& in, Index item, double* scratch) {
  static_assert(FarPairs::block <= Separations<Lanes>::batch);
  const Index first = item * FarPairs::block;
  const auto count = static_cast<int>(smaller<Index>(FarPairs::block, in.count - first));
  const ClusterPair* pairs = in.pairs + first;
  const Separations<Lanes> separations(scratch + expansion_size(degree), count,
                                       ListedPairs{in.targets.clusters, in.sources.clusters, pairs}, degree);
  for (int k = 0; k < count; ++k) {
    const double sum = far_sum<Lanes, degree>(*in.series, separations[k], in.targets, pairs[k].target,
                                              in.sources, pairs[k].source, scratch);
    if (Lanes::leader()) in.sums[first + k] = sum;
  }
}

template <class Lanes, int degree>
LAMINA_INLINE void run(const NearPairs& in, Index item, double* /*scratch*/) {
  const ClusterPair pair = in.pairs[item];
  const Cluster& target = in.targets.clusters[pair.target];
  const Cluster& source = in.sources.clusters[pair.source];
  auto sum = Lanes::all(0);
  if (const double* entry = table_entry(in.tables, in.targets, target, in.sources, source)) {
    const double* weights = in.targets.patch_weights + Index{target.patch} * patch_slots;
    for (int column = 0; column < in.targets.patches[target.patch].columns; column += Lanes::width) {
      typename Lanes::Real field[patch_side] = {};
      add_patch_field<Lanes>(entry + column, in.sources.patches[source.patch],
                             in.sources.patch_weights + Index{source.patch} * patch_slots, field);
      LAMINA_UNROLL
      for (int row = 0; row < patch_side; ++row)
        sum += field[row] * Lanes::load(weights + row * patch_side + column);
    }
  } else {
    // The lanes go along the fuller leaf.
    const bool swap = target.count < source.count;
    const TreeView& along = swap ? in.sources : in.targets;
    const TreeView& across = swap ? in.targets : in.sources;
    const Cluster& leaf = swap ? source : target;
    for (int j = 0; j < leaf.count; j += Lanes::width) {
      const Index node = leaf.first + j;
      sum += Lanes::load_first(along.charges + node, leaf.count - j) *
             leaf_field<Lanes, degree>(along, leaf, across, swap ? target : source,
                                       Lanes::load(along.x + node), Lanes::load(along.y + node));
    }
  }
  const double total = Lanes::sum(sum);
  if (Lanes::leader()) in.sums[item] = in.symmetric && pair.target == pair.source ? total / 2 : total;
}

template <class Lanes>
LAMINA_INLINE double range_sum(const double* values, Index begin, Index end) {
  auto sum = Lanes::all(0);
  for (Index i = begin; i < end; i += Lanes::width) {
    sum += Lanes::load_first(values + i, static_cast<int>(smaller<Index>(Lanes::width, end - i)));
  }
  return Lanes::sum(sum);
}

template <class Lanes, int degree>
LAMINA_INLINE void run(const CloseEntries& in, Index item, double* /*scratch*/) {
  const CloseEntry entry = in.entries[item];
  const double sum = range_sum<Lanes>(in.far_sums, entry.far_begin, entry.far_end) +
                     range_sum<Lanes>(in.near_sums, entry.near_begin, entry.near_end);
  const bool diagonal = in.gram.symmetric && entry.row == entry.column;
  if (Lanes::leader()) write_entry(in.gram, entry.row, entry.column, diagonal ? 2 * sum : sum);
}

}  // namespace lamina::kernels
