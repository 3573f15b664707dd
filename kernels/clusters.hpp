#pragma once

#include <cstdint>

#include "kernels/portable.hpp"
#include "lamina/core/index.hpp"

// The flat arrays of fast summation in the plane, for E(u) = |u|^(2k) log|u| with k = `degree`, on
// coordinates that span about 1. bodies/expansion.hpp has the mathematics.
namespace lamina::kernels {

inline constexpr int highest_degree = 3;
/// At degree 0, E has no value at 0. A node is then a ring, and two meet through log max(r, either radius).
/// This radius, exp(pi / 3 + log(2) / 3 - 25 / 12) of a cell's side, gives a node the mean of log r within
/// its cell.
inline constexpr double ring_per_side = 0.4470491559036624;
/// Between radii a > b, that maximum is rounded off where log r is within this times b / a of log a. Exact
/// means over both rings would make it about 1.2; a little more keeps five overlapping levels definite. The
/// rounding ends short of the gap that separated() leaves between discs of those radii.
inline constexpr double ring_rounding = 1.4;
/// No back end has more lanes. Arrays of nodes have this many spare entries, for loads past the end.
inline constexpr int most_lanes = 8;
/// Powers of z in an expansion.
inline constexpr int expansion_terms = 32;
inline constexpr int patch_side = 8;
/// No leaf has more nodes than a patch has slots.
inline constexpr int patch_slots = patch_side * patch_side;
/// A lattice's table holds E for offsets of up to this many steps each way.
inline constexpr int table_reach = 40;
inline constexpr int table_side = 2 * table_reach + 1;

/// An expansion has a row of real parts and a row of imaginary parts for each power of conj(z).
LAMINA_INLINE constexpr int expansion_size(int degree) {
  return 2 * (degree + 1) * expansion_terms;
}

/// A disc that holds the nodes first to first + count - 1 of a tree.
struct Cluster {
  double x;
  double y;
  double radius;
  Index first;
  std::int32_t count;
  /// The first of its two children, or -1 for a leaf.
  std::int32_t child;
  /// For a leaf on a lattice, else -1.
  std::int32_t patch;
};

/// A leaf's nodes as slots of a lattice, row by row upwards from (x, y). Empty slots weigh 0.
struct Patch {
  double x;
  double y;
  double inverse_spacing;
  std::int32_t functional;
  std::int16_t level;
  std::int8_t columns;
  std::int8_t rows;
};

struct TreeView {
  const Cluster* clusters;
  const double* x;
  const double* y;
  /// The nodes' weights, or in a sum of representers, those times their functionals' coefficients.
  const double* charges;
  const Patch* patches;
  /// patch_slots for each patch, never times a coefficient.
  const double* patch_weights;
  /// The radius of a scattered node, at degree 0.
  double ring;
};

struct ClusterPair {
  std::int32_t target;
  std::int32_t source;
};

/// Constants of one degree k.
struct Series {
  /// Derivatives at 0 of (1 + v)^k log(1 + v) and of (1 + v)^k.
  double logarithm[2 * expansion_terms + 2 * most_lanes];
  double power[highest_degree + 1 + 2 * most_lanes];
  double inverse_factorial[expansion_terms];
};

/// The bound on what truncation leaves out between two unit charges. Spread charges stay far below it.
inline constexpr double truncation_tolerance = 1e-15;

// With discs at distance D whose radii add up to rho D, the terms from the p-th on sum to less than
// 3 D^2 rho^p / (p (p - 1)). Close discs count as 1e-3 apart, so small entries keep nine digits of their own.
// At degree 0 they sum to less than rho^p / (p (1 - rho)) however small D is. There close discs count as 1
// apart, which leaves out under 20 times the tolerance, from entries that are logarithms and so several times
// larger.
LAMINA_INLINE constexpr double least_squared_distance(int degree) {
  return degree == 0 ? 1 : 1e-6;
}
LAMINA_INLINE double truncation_scale(double squared_distance, int degree) {
  return 3 * larger(squared_distance, least_squared_distance(degree));
}

/// Whether expansions meet the tolerance between two discs.
LAMINA_INLINE bool separated(double squared_distance, double radii, int degree) {
  const double squared_radii = radii * radii;
  if (2 * squared_radii >= squared_distance) return false;
  double power = squared_radii / squared_distance;
  static_assert(expansion_terms == 32);
  LAMINA_UNROLL
  for (int squaring = 0; squaring < 4; ++squaring) power *= power;
  return truncation_scale(squared_distance, degree) * power <=
         truncation_tolerance * expansion_terms * (expansion_terms - 1);
}

}  // namespace lamina::kernels
