#pragma once

#include "kernels/bodies/lanes.hpp"

namespace lamina::kernels {

/// Neighbouring threads as a team of lanes; SingleLane describes the operations. `Team` has their `size`, the
/// caller's `lane()`, `sync()`, and `exchange(value, bits)`, which gives the value of lane ^ bits.
template <class Team>
struct ThreadLanes {
  using Real = double;
  static constexpr int width = Team::size;

  LAMINA_INLINE static Real all(double value) { return value; }
  LAMINA_INLINE static Real load(const double* from) { return from[Team::lane()]; }
  LAMINA_INLINE static Real keep_first(Real value, int count) { return Team::lane() < count ? value : 0; }
  LAMINA_INLINE static Real load_first(const double* from, int count) {
    return Team::lane() < count ? load(from) : 0;
  }
  LAMINA_INLINE static void store(double* to, Real value) { to[Team::lane()] = value; }
  LAMINA_INLINE static void store_first(double* to, Real value, int count) {
    if (Team::lane() < count) store(to, value);
  }
  LAMINA_INLINE static Real gather_first(const double* from, const std::int32_t* index, int count) {
    return Team::lane() < count ? from[index[Team::lane()]] : 0;
  }
  LAMINA_INLINE static Real gather(const double* from, Real index) { return SingleLane::gather(from, index); }
  LAMINA_INLINE static Real by_lane_bit(int bit, double set, double clear) {
    return (Team::lane() & bit) != 0 ? set : clear;
  }
  LAMINA_INLINE static Real above(Real a, Real b) { return SingleLane::above(a, b); }
  LAMINA_INLINE static double sum(Real value) {
    LAMINA_UNROLL
    for (int bits = width / 2; bits > 0; bits /= 2) value += Team::exchange(value, bits);
    return value;
  }
  LAMINA_INLINE static Real log(Real value) { return SingleLane::log(value); }
  LAMINA_INLINE static Real sqrt(Real value) { return SingleLane::sqrt(value); }
  LAMINA_INLINE static void prefetch(const double* /*address*/) {}
  LAMINA_INLINE static int lane() { return Team::lane(); }
  LAMINA_INLINE static bool leader() { return Team::lane() == 0; }
  LAMINA_INLINE static void sync() { Team::sync(); }
};

}  // namespace lamina::kernels
