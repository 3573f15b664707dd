#pragma once

#include "kernels/bodies/expansion.hpp"
#include "kernels/bodies/near_sums.hpp"
#include "kernels/kernel.hpp"

// The downward pass: the field of a tree of charges at the nodes of another tree.
namespace lamina::kernels {

template <class Lanes>
struct LocalSum {
  double* locals;

  LAMINA_INLINE void operator()(int a, int b, const Values<Lanes>& terms) const {
    add_terms<Lanes>(locals, a, b, terms);
  }
};

struct ListedSources {
  const Cluster* only_target;
  const Cluster* sources;
  const std::int32_t* list;

  [[nodiscard]] LAMINA_INLINE const Cluster& target(int /*k*/) const { return *only_target; }
  [[nodiscard]] LAMINA_INLINE const Cluster& source(int k) const { return sources[list[k]]; }
};

constexpr int scratch_size(const FarField* /*kernel*/, int degree) {
  return translation_scratch(degree) + expansion_size(degree);
}

template <class Lanes, int degree>
LAMINA_INLINE void run(const FarField& in, Index item, double* scratch) {
  constexpr int size = expansion_size(degree);
  constexpr int batch = Separations<Lanes>::batch;
  LocalSum<Lanes> sum{scratch + translation_scratch(degree)};
  clear<Lanes>(sum.locals, size);
  const ListView::Range range = in.lists.ranges[item];
  for (Index first = range.begin; first < range.end; first += batch) {
    const auto count = static_cast<int>(smaller<Index>(batch, range.end - first));
    const std::int32_t* list = in.lists.sources + first;
    const Separations<Lanes> separations(scratch + size, count,
                                         ListedSources{in.targets + item, in.sources.clusters, list}, degree);
    for (int k = 0; k < count; ++k) {
      if (first + k + 1 < range.end) prefetch_expansion<Lanes, degree>(in.sources.moments, list[k + 1]);
      translate<Lanes, degree>(*in.series, separations[k], in.sources.moments + Index{list[k]} * size,
                               scratch, sum);
    }
  }
  for (int i = 0; i < size; i += Lanes::width)
    Lanes::store(in.locals + item * size + i, Lanes::load(sum.locals + i));
}

constexpr int scratch_size(const ShiftLocals* /*kernel*/, int degree) {
  return 2 * (degree + 2) * (expansion_terms + most_lanes);
}

// L_child[a'][j] += ratio^(a'+j) sum over a and n of conj(offset)^(a-a') / (a-a')! offset^n / n! L[a][j+n].
template <class Lanes, int degree>
LAMINA_INLINE void run(const ShiftLocals& in, Index item, double* scratch) {
  constexpr int stride = Shift<Lanes, degree>::stride;
  const Index id = in.parents[item];
  const Cluster parent = in.clusters[id];
  double* offsets = scratch + 2 * (degree + 1) * stride;
  for (int row = 0; row < 2 * (degree + 1); ++row) {
    const double* locals = in.locals + id * expansion_size(degree) + row * expansion_terms;
    for (int b = 0; b < expansion_terms; b += Lanes::width) {
      Lanes::store(scratch + row * stride + b, Lanes::load(locals + b));
    }
    clear<Lanes>(scratch + row * stride + expansion_terms, most_lanes);
  }
  for (Index child = parent.child; child < parent.child + 2; ++child) {
    Lanes::sync();
    const Shift<Lanes, degree> shift(*in.series, parent, in.clusters[child], offsets);
    Lanes::sync();
    Powers<Lanes> ratios({shift.ratio, 0});
    for (int j = 0; j < expansion_terms; j += Lanes::width, ratios.advance()) {
      Values<Lanes> sums[degree + 1] = {};
      for (int n = expansion_terms - j - 1; n >= 0; --n) {
        const auto offset = load_terms<SingleLane, stride>(offsets, 0, most_lanes + n);
        LAMINA_UNROLL
        for (int a = 0; a <= degree; ++a)
          add_product(sums[a], load_terms<Lanes, stride>(scratch, a, j + n), offset);
      }
      auto factor = ratios.value.re;
      LAMINA_UNROLL
      for (int to = 0; to <= degree; ++to) {
        LAMINA_UNROLL
        for (int a = to + 1; a <= degree; ++a) add_product(sums[to], sums[a], shift.conjugates[a - to]);
        add_terms<Lanes>(in.locals + child * expansion_size(degree), to, j, scaled(sums[to], factor));
        factor = factor * shift.ratio;
      }
    }
  }
}

constexpr int scratch_size(const LeafValues* /*kernel*/, int degree) {
  return expansion_size(degree);
}

template <class Lanes, int degree>
LAMINA_INLINE void run(const LeafValues& in, Index item, double* scratch) {
  const Index id = in.leaves[item];
  const Cluster leaf = in.tree.clusters[id];
  for (int a = 0; a <= degree; ++a) {
    for (int b = 0; b < expansion_terms; b += Lanes::width) {
      store_terms<Lanes>(
          scratch, a, b,
          scaled(load_terms<Lanes>(in.locals + id * expansion_size(degree), a, b),
                 Lanes::load(in.series->inverse_factorial + b) * in.series->inverse_factorial[a]));
    }
  }
  Lanes::sync();
  const double inverse = inverse_radius(leaf);
  for (int j = 0; j < leaf.count; j += Lanes::width) {
    const Index node = leaf.first + j;
    const Values<Lanes> s{(Lanes::load(in.tree.x + node) - leaf.x) * inverse,
                          (Lanes::load(in.tree.y + node) - leaf.y) * inverse};
    Values<Lanes> rows[degree + 1] = {};
    for (int b = expansion_terms - 1; b >= 0; --b) {
      LAMINA_UNROLL
      for (int a = 0; a <= degree; ++a) {
        const Complex<double> coefficient = term(scratch, a, b);
        Values<Lanes> next{Lanes::all(coefficient.re), Lanes::all(coefficient.im)};
        add_product(next, rows[a], s);
        rows[a] = next;
      }
    }
    LAMINA_UNROLL
    for (int a = degree - 1; a >= 0; --a) add_product(rows[a], rows[a + 1], conjugate(s));
    Lanes::store_first(in.values + node, rows[0].re, leaf.count - j);
  }
}

constexpr int scratch_size(const NearField* /*kernel*/, int /*degree*/) {
  return 2 * patch_slots;
}

template <class Lanes, int degree>
LAMINA_INLINE void run(const NearField& in, Index item, double* scratch) {
  const Index id = in.leaves[item];
  const Cluster target = in.targets.clusters[id];
  const double* x = in.targets.x + target.first;
  const double* y = in.targets.y + target.first;
  double* by_slot = scratch;
  double* by_node = scratch + patch_slots;
  clear<Lanes>(scratch, 2 * patch_slots);

  const ListView::Range range = in.lists.ranges[id];
  for (Index i = range.begin; i < range.end; ++i) {
    const Cluster& source = in.sources.clusters[in.lists.sources[i]];
    if (const double* entry = table_entry(in.tables, in.targets, target, in.sources, source)) {
      const Patch& patch = in.sources.patches[source.patch];
      const double coefficient = in.coefficients[patch.functional];
      for (int column = 0; column < in.targets.patches[target.patch].columns; column += Lanes::width) {
        typename Lanes::Real field[patch_side] = {};
        add_patch_field<Lanes>(entry + column, patch,
                               in.sources.patch_weights + Index{source.patch} * patch_slots, field);
        LAMINA_UNROLL
        for (int row = 0; row < patch_side; ++row) {
          double* sums = by_slot + row * patch_side + column;
          Lanes::store(sums, Lanes::load(sums) + field[row] * coefficient);
        }
      }
    } else {
      for (int j = 0; j < target.count; j += Lanes::width) {
        const auto field = leaf_field<Lanes, degree>(in.targets, target, in.sources, source,
                                                     Lanes::load(x + j), Lanes::load(y + j));
        Lanes::store(by_node + j, Lanes::load(by_node + j) + field);
      }
    }
  }

  Lanes::sync();
  for (int j = 0; j < target.count; j += Lanes::width) {
    const int count = target.count - j;
    double* values = in.values + target.first + j;
    auto sum = Lanes::load(by_node + j);
    if (target.patch >= 0) {
      const Patch& patch = in.targets.patches[target.patch];
      const auto slot = (Lanes::load(x + j) - patch.x + (Lanes::load(y + j) - patch.y) * double{patch_side}) *
                        patch.inverse_spacing;
      sum += Lanes::gather(by_slot, Lanes::keep_first(slot, count));
    }
    Lanes::store_first(values, Lanes::load_first(values, count) + sum, count);
  }
}

template <class Lanes, int degree>
LAMINA_INLINE void run(const NearBlock& in, Index item, double* /*scratch*/) {
  constexpr int sets = NearBlock::sets;
  const Index id = in.leaves[item];
  const Cluster target = in.tree.clusters[id];
  const ListView::Range range = in.lists.ranges[id];
  for (int j = 0; j < target.count; j += Lanes::width) {
    const auto x = Lanes::load(in.tree.x + target.first + j);
    const auto y = Lanes::load(in.tree.y + target.first + j);
    typename Lanes::Real sums[sets] = {};
    for (Index i = range.begin; i < range.end; ++i) {
      const Cluster& source = in.tree.clusters[in.lists.sources[i]];
      for (Index node = source.first; node < source.first + source.count; ++node) {
        const auto squared = power_of<2>(x - in.tree.x[node]) + power_of<2>(y - in.tree.y[node]);
        const auto green = power_of<degree>(squared) * Lanes::log(squared);
        LAMINA_UNROLL
        for (int set = 0; set < sets; ++set) sums[set] += green * in.charges[set * in.stride + node];
      }
    }
    LAMINA_UNROLL
    for (int set = 0; set < sets; ++set) {
      double* values = in.values + set * in.stride + target.first + j;
      const int count = target.count - j;
      Lanes::store_first(values, Lanes::load_first(values, count) + sums[set] * 0.5, count);
    }
  }
}

}  // namespace lamina::kernels
