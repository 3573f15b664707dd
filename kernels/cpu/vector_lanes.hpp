#pragma once

#include <cstdint>
#include <numbers>

#include "kernels/portable.hpp"

namespace lamina::kernels {

template <int count>
struct VectorTypes;

#define LAMINA_VECTOR_TYPES(count)                                        \
  template <>                                                             \
  struct VectorTypes<count> {                                             \
    using Real = double __attribute__((vector_size(8 * (count))));        \
    using Bits = std::uint64_t __attribute__((vector_size(8 * (count)))); \
    using Unaligned [[gnu::aligned(8)]] = Real;                           \
  }
LAMINA_VECTOR_TYPES(2);
LAMINA_VECTOR_TYPES(4);
LAMINA_VECTOR_TYPES(8);
#undef LAMINA_VECTOR_TYPES

/// The elements of a vector register as a team of lanes; SingleLane describes the operations.
template <int lanes>
struct VectorLanes {
  using Real = typename VectorTypes<lanes>::Real;
  static constexpr int width = lanes;
  // Clang ignores an alignment that is written on the right of an alias.
  static_assert(alignof(typename VectorTypes<lanes>::Unaligned) == alignof(double));

  LAMINA_INLINE static Real all(double value) { return value - Real{}; }
  LAMINA_INLINE static Real load(const double* from) {
    return *reinterpret_cast<const typename VectorTypes<lanes>::Unaligned*>(from);
  }
  LAMINA_INLINE static Real keep_first(Real value, int count) {
    return numbers() < all(count) ? value : Real{};
  }
  LAMINA_INLINE static Real load_first(const double* from, int count) {
    return keep_first(load(from), count);
  }
  LAMINA_INLINE static void store(double* to, Real value) {
    *reinterpret_cast<typename VectorTypes<lanes>::Unaligned*>(to) = value;
  }
  LAMINA_INLINE static void store_first(double* to, Real value, int count) {
    if (count >= width) return store(to, value);
    for (int lane = 0; lane < count; ++lane) to[lane] = value[lane];
  }
  LAMINA_INLINE static Real gather_first(const double* from, const std::int32_t* index, int count) {
    Real result{};
    LAMINA_UNROLL
    for (int lane = 0; lane < width; ++lane) result[lane] = lane < count ? from[index[lane]] : 0;
    return result;
  }
  LAMINA_INLINE static Real gather(const double* from, Real index) {
    Real result{};
    LAMINA_UNROLL
    for (int lane = 0; lane < width; ++lane) result[lane] = from[static_cast<int>(index[lane])];
    return result;
  }
  LAMINA_INLINE static Real by_lane_bit(int bit, double set, double clear) {
    Bits chosen{};
    LAMINA_UNROLL
    for (int lane = 0; lane < width; ++lane) chosen[lane] = static_cast<std::uint64_t>(lane & bit);
    return chosen != 0 ? all(set) : all(clear);
  }
  LAMINA_INLINE static Real above(Real a, Real b) { return a > b ? all(1) : Real{}; }
  LAMINA_INLINE static double sum(Real v) {
    if constexpr (width == 2) {
      return v[0] + v[1];
    } else if constexpr (width == 4) {
      return VectorLanes<2>::sum(Half{v[0], v[1]} + Half{v[2], v[3]});
    } else {
      return VectorLanes<4>::sum(Half{v[0], v[1], v[2], v[3]} + Half{v[4], v[5], v[6], v[7]});
    }
  }

  /// Within two units in the last place. With x = 2^e m and m within a factor sqrt(2) of 1,
  /// log m = 2 atanh(s) for s = (m - 1) / (m + 1), and ten terms of that series are enough.
  LAMINA_INLINE static Real log(Real x) {
    constexpr std::uint64_t one = 0x3ff0000000000000;
    constexpr std::uint64_t root_half = 0x3fe6a09e667f3bcd;
    constexpr std::uint64_t fraction = 0x000fffffffffffff;
    constexpr std::uint64_t two_to_52 = 0x4330000000000000;
    const Bits shifted = reinterpret_cast<Bits>(x) + (one - root_half);
    const Real exponent = reinterpret_cast<Real>((shifted >> 52) | two_to_52) - (0x1p52 + 1023);
    const Real m = reinterpret_cast<Real>((shifted & fraction) + root_half);
    const Real s = (m - 1) / (m + 1);
    const Real t = s * s;
    const Real u = t * t;
    const Real even = (((2.0 / 19 * u + 2.0 / 15) * u + 2.0 / 11) * u + 2.0 / 7) * u + 2.0 / 3;
    const Real odd = ((2.0 / 17 * u + 2.0 / 13) * u + 2.0 / 9) * u + 2.0 / 5;
    return exponent * std::numbers::ln2 + s * ((even + t * odd) * t + 2);
  }
  LAMINA_INLINE static Real sqrt(Real x) {
    Real result{};
    for (int lane = 0; lane < width; ++lane) result[lane] = __builtin_sqrt(x[lane]);
    return result;
  }
  LAMINA_INLINE static void prefetch(const double* address) { __builtin_prefetch(address); }
  LAMINA_INLINE static bool leader() { return true; }
  LAMINA_INLINE static void sync() {}

 private:
  using Bits = typename VectorTypes<lanes>::Bits;
  using Half = typename VectorTypes<larger(2, lanes / 2)>::Real;

  LAMINA_INLINE static Real numbers() {
    Real result{};
    LAMINA_UNROLL
    for (int lane = 0; lane < width; ++lane) result[lane] = lane;
    return result;
  }
};

}  // namespace lamina::kernels
