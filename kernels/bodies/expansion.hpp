#pragma once

#include "kernels/bodies/lanes.hpp"
#include "kernels/bodies/separations.hpp"
#include "kernels/clusters.hpp"

// Expansions of E(u) = |u|^(2k) log|u| = Re conj(u)^k u^k log u. For a cluster with centre c and radius r,
// and with s = (z - c) / r, its moments and its local expansion are
//
//   M[a][b] = sum over its nodes of q conj(s)^a s^b / (a! b!),       0 <= a <= k, 0 <= b < expansion_terms,
//   field(z) = Re sum over a and b of L[a][b] conj(s)^a s^b / (a! b!).
//
// Between a target and a source whose centres differ by D, u = D (1 + v) with v = alpha s_t + beta s_s,
// alpha = r_t / D and beta = -r_s / D. The argument of D multiplies the real |u|^(2k) and drops out, so
//
//   E = |D|^(2k) Re (1 + conj v)^k (1 + v)^k (log|D| + log(1 + v)).
//
// With f_n and h_n the derivatives at 0 of (1 + v)^k and (1 + v)^k log(1 + v), Taylor's series gives
//
//   L[a][b] = |D|^(2k) conj(alpha)^a alpha^b sum over c of (h_(b+c) + f_(b+c) log|D|) Y[a][c],
//   Y[a][c] = beta^c sum over a' <= k - a of f_(a+a') conj(beta)^a' M[a'][c].
namespace lamina::kernels {

template <class Lanes>
using Values = Complex<typename Lanes::Real>;

/// Terms b to b + width - 1 of row a of an expansion whose rows are `stride` long.
template <class Lanes, int stride = expansion_terms>
LAMINA_INLINE Values<Lanes> load_terms(const double* expansion, int a, int b) {
  return {Lanes::load(expansion + 2 * a * stride + b), Lanes::load(expansion + (2 * a + 1) * stride + b)};
}

template <class Lanes, int stride = expansion_terms>
LAMINA_INLINE void store_terms(double* expansion, int a, int b, const Values<Lanes>& terms) {
  Lanes::store(expansion + 2 * a * stride + b, terms.re);
  Lanes::store(expansion + (2 * a + 1) * stride + b, terms.im);
}

template <class Lanes>
LAMINA_INLINE void add_terms(double* expansion, int a, int b, const Values<Lanes>& terms) {
  const auto old = load_terms<Lanes>(expansion, a, b);
  store_terms<Lanes>(expansion, a, b, {old.re + terms.re, old.im + terms.im});
}

LAMINA_INLINE Complex<double> term(const double* expansion, int a, int b) {
  return {expansion[2 * a * expansion_terms + b], expansion[(2 * a + 1) * expansion_terms + b]};
}

template <class Lanes>
LAMINA_INLINE void clear(double* values, int count) {
  for (int i = 0; i < count; i += Lanes::width) Lanes::store(values + i, Lanes::all(0));
}

/// k! / (k - n)!, which is f_n.
LAMINA_INLINE constexpr double falling_factorial(int k, int n) {
  double product = 1;
  for (int i = 0; i < n; ++i) product *= k - i;
  return product;
}

/// 1 / radius, or 0 for a cluster that is one point.
LAMINA_INLINE double inverse_radius(const Cluster& cluster) {
  return cluster.radius > 0 ? 1 / cluster.radius : 0;
}

/// What a body that translates in batches needs: an expansion, and after it the separations.
LAMINA_INLINE constexpr int translation_scratch(int degree) {
  return expansion_size(degree) + Separations<SingleLane>::scratch;
}

template <class Lanes, int degree>
LAMINA_INLINE void prefetch_expansion(const double* expansions, Index cluster) {
  constexpr int line = 8;
  constexpr int size = expansion_size(degree);
  LAMINA_UNROLL
  for (int i = 0; i < size; i += line) Lanes::prefetch(expansions + cluster * size + i);
}

/// Stores Y[a][c] for c < terms.
template <class Lanes, int degree>
LAMINA_INLINE void turn_moments(const double* moments, Complex<double> beta, int terms, double* turned) {
  Complex<double> conjugates[degree + 1] = {{1, 0}};
  LAMINA_UNROLL
  for (int a = 1; a <= degree; ++a)
    conjugates[a] = a == 1 ? conjugate(beta) : conjugates[a - 1] * conjugate(beta);
  Powers<Lanes> powers(beta);
  for (int c = 0; c < terms; c += Lanes::width, powers.advance()) {
    Values<Lanes> rows[degree + 1];
    rows[0] = load_terms<Lanes>(moments, 0, c) * powers.value;
    LAMINA_UNROLL
    for (int a = 1; a <= degree; ++a)
      rows[a] = load_terms<Lanes>(moments, a, c) * conjugates[a] * powers.value;
    LAMINA_UNROLL
    for (int a = 0; a <= degree; ++a) {
      auto sum = scaled(rows[0], falling_factorial(degree, a));
      LAMINA_UNROLL
      for (int other = 1; other <= degree - a; ++other) {
        add_scaled(sum, rows[other], falling_factorial(degree, a + other));
      }
      store_terms<Lanes>(turned, a, c, sum);
    }
  }
}

/// Adds Y[a][c] times the derivatives from b + c on. Only the first few hold the logarithm.
template <class Lanes, int degree, bool first_few, int blocks>
LAMINA_INLINE void add_derivatives(const Series& series, double logarithm, const double* turned, int b, int c,
                                   Values<Lanes> (&sums)[blocks][degree + 1]) {
  LAMINA_UNROLL
  for (int block = 0; block < blocks; ++block) {
    const int first = b + block * Lanes::width + c;
    auto derivative = Lanes::load(series.logarithm + first);
    if (first_few && block * Lanes::width <= degree)
      derivative += logarithm * Lanes::load(series.power + first);
    LAMINA_UNROLL
    for (int a = 0; a <= degree; ++a) add_scaled(sums[block][a], term(turned, a, c), derivative);
  }
}

/// Hands the local expansion that a source causes at a target to `sink(a, b, terms)`, a team's width at a
/// time, leaving out the terms that do not matter. The clusters must be separated. Scratch: an expansion.
template <class Lanes, int degree, class Sink>
LAMINA_INLINE void translate(const Series& series, const Separation& apart, const double* moments,
                             double* scratch, Sink& sink) {
  constexpr int width = Lanes::width;
  // Eight independent sums keep a processor's multipliers busy.
  constexpr int blocks = degree == 0 || (degree == 1 && width < most_lanes) ? 2 : 1;
  const int terms = apart.terms;
  const int target_terms = apart.target_radius > 0 ? terms : 1;
  const int source_terms = apart.source_radius > 0 ? terms : 1;

  Lanes::sync();
  turn_moments<Lanes, degree>(moments, scaled(apart.reciprocal, -apart.source_radius), source_terms, scratch);
  Lanes::sync();

  const Complex<double> alpha = scaled(apart.reciprocal, apart.target_radius);
  Complex<double> factors[degree + 1] = {{degree == 0 ? 1 : power_of<degree>(apart.squared), 0}};
  LAMINA_UNROLL
  for (int a = 1; a <= degree; ++a) factors[a] = factors[a - 1] * conjugate(alpha);
  Powers<Lanes> powers(alpha);
  for (int b = 0; b < target_terms; b += blocks * width) {
    Values<Lanes> sums[blocks][degree + 1] = {};
    int c = smaller(source_terms, terms - b) - 1;
    for (const int last = larger(degree + 1 - b, 0); c >= last; --c)
      add_derivatives<Lanes, degree, false>(series, 0, scratch, b, c, sums);
    for (; c >= 0; --c) add_derivatives<Lanes, degree, true>(series, apart.logarithm, scratch, b, c, sums);
    LAMINA_UNROLL
    for (int block = 0; block < blocks; ++block) {
      if (block > 0 && b + block * width >= target_terms) break;
      sink(0, b + block * width, scaled(sums[block][0] * powers.value, factors[0].re));
      LAMINA_UNROLL
      for (int a = 1; a <= degree; ++a)
        sink(a, b + block * width, sums[block][a] * factors[a] * powers.value);
      powers.advance();
    }
  }
}

/// A child's disc within its parent's: s_parent = ratio s_child + offset.
template <class Lanes, int degree>
struct Shift {
  /// The length of a row of offset^n / n!, which starts with most_lanes zeros for negative n.
  static constexpr int stride = expansion_terms + most_lanes;

  double ratio;
  /// conj(offset)^n / n!.
  Complex<double> conjugates[degree + 1];

  /// Stores the two rows of offset^n / n!.
  LAMINA_INLINE Shift(const Series& series, const Cluster& parent, const Cluster& child, double* rows) {
    const double inverse = inverse_radius(parent);
    const Complex<double> offset{(child.x - parent.x) * inverse, (child.y - parent.y) * inverse};
    ratio = child.radius * inverse;
    conjugates[0] = {1, 0};
    LAMINA_UNROLL
    for (int n = 1; n <= degree; ++n) conjugates[n] = scaled(conjugates[n - 1] * conjugate(offset), 1.0 / n);
    clear<Lanes>(rows, most_lanes);
    clear<Lanes>(rows + stride, most_lanes);
    Powers<Lanes> powers(offset);
    for (int n = 0; n < expansion_terms; n += Lanes::width, powers.advance()) {
      store_terms<Lanes, stride>(rows, 0, most_lanes + n,
                                 scaled(powers.value, Lanes::load(series.inverse_factorial + n)));
    }
  }
};

}  // namespace lamina::kernels
