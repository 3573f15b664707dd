#pragma once

#include <cmath>
#include <cstdint>

#include "kernels/clusters.hpp"
#include "kernels/portable.hpp"

// A body works on one item with a team of lanes: the elements of a vector register on a CPU, a few
// neighbouring threads on a GPU. `Real` holds one number for each lane, and plain `double` code is the same
// in all of them. Lanes load and store consecutive addresses. What one lane stores, another may load only
// after sync(); and what all compute alike is stored by the leader() alone.
namespace lamina::kernels {

/// The team of one, and the model for the others.
struct SingleLane {
  using Real = double;
  static constexpr int width = 1;

  LAMINA_INLINE static Real all(double value) { return value; }
  LAMINA_INLINE static Real load(const double* from) { return *from; }
  /// 0 in the lanes from `count` on.
  LAMINA_INLINE static Real keep_first(Real value, int count) { return count > 0 ? value : 0; }
  /// Likewise; those lanes may still read their address.
  LAMINA_INLINE static Real load_first(const double* from, int count) { return count > 0 ? *from : 0; }
  LAMINA_INLINE static void store(double* to, Real value) { *to = value; }
  LAMINA_INLINE static void store_first(double* to, Real value, int count) {
    if (count > 0) *to = value;
  }
  /// from[index] in the lanes before `count`, and 0 in the others, which read nothing.
  LAMINA_INLINE static Real gather_first(const double* from, const std::int32_t* index, int count) {
    return count > 0 ? from[*index] : 0;
  }
  /// from[int(index)].
  LAMINA_INLINE static Real gather(const double* from, Real index) { return from[static_cast<int>(index)]; }
  /// `set` in the lanes whose number has `bit` set, else `clear`.
  LAMINA_INLINE static Real by_lane_bit(int /*bit*/, double /*set*/, double clear) { return clear; }
  /// 1 where a > b, else 0.
  LAMINA_INLINE static Real above(Real a, Real b) { return a > b ? 1 : 0; }
  LAMINA_INLINE static double sum(Real value) { return value; }
  /// Finite at 0, so that it vanishes there when multiplied by a power of its argument.
  LAMINA_INLINE static Real log(Real value) { return value > 0 ? ::log(value) : 0; }
  LAMINA_INLINE static Real sqrt(Real value) { return ::sqrt(value); }
  /// A hint, for a team that has no others to work while it waits for memory.
  LAMINA_INLINE static void prefetch(const double* /*address*/) {}
  /// Only teams of threads have this.
  LAMINA_INLINE static int lane() { return 0; }
  LAMINA_INLINE static bool leader() { return true; }
  LAMINA_INLINE static void sync() {}
};

template <class T>
struct Complex {
  T re;
  T im;
};

template <class A, class B>
LAMINA_INLINE auto operator*(const Complex<A>& a, const Complex<B>& b) -> Complex<decltype(a.re * b.re)> {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

template <class T, class Factor>
LAMINA_INLINE Complex<T> scaled(const Complex<T>& a, Factor factor) {
  return {a.re * factor, a.im * factor};
}

template <class T>
LAMINA_INLINE Complex<T> conjugate(const Complex<T>& a) {
  return {a.re, -a.im};
}

/// sum += a b.
template <class T, class A, class B>
LAMINA_INLINE void add_product(Complex<T>& sum, const Complex<A>& a, const Complex<B>& b) {
  sum = {sum.re + a.re * b.re - a.im * b.im, sum.im + a.re * b.im + a.im * b.re};
}

/// sum += a factor, for a real factor.
template <class T, class A, class Factor>
LAMINA_INLINE void add_scaled(Complex<T>& sum, const Complex<A>& a, Factor factor) {
  sum = {sum.re + a.re * factor, sum.im + a.im * factor};
}

template <int exponent, class T>
LAMINA_INLINE T power_of(T base) {
  T result = base;
  LAMINA_UNROLL
  for (int i = 1; i < exponent; ++i) result = result * base;
  return result;
}

/// Successive powers of a number, one in each lane: from z^0, and a team's width higher after each advance().
template <class Lanes>
struct Powers {
  Complex<typename Lanes::Real> value;
  Complex<double> step;

  LAMINA_INLINE explicit Powers(Complex<double> z) : value{Lanes::all(1), Lanes::all(0)}, step(z) {
    LAMINA_UNROLL
    for (int bit = 1; bit < Lanes::width; bit *= 2) {
      const decltype(value) factor{Lanes::by_lane_bit(bit, step.re, 1), Lanes::by_lane_bit(bit, step.im, 0)};
      value = bit == 1 ? factor : value * factor;
      step = step * step;
    }
  }
  LAMINA_INLINE void advance() { value = value * step; }
};

}  // namespace lamina::kernels
