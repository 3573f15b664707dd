#pragma once

#include "lamina/core/index.hpp"

/// The sizes past which a request is refused with a LimitError, whatever the memory.
namespace lamina::limits {

inline constexpr Index regions = 20'000'000;
inline constexpr Index vertices = 500'000'000;
inline constexpr Index grid_side = 65'536;
inline constexpr Index nodes = 2'000'000'000;
inline constexpr int threads = 4096;
inline constexpr int dimensions = 4;
/// Readers of JSON hold no larger whole number exactly.
inline constexpr Index seed = (Index{1} << 53) - 1;
/// Past this, rounding spoils every fit but the polynomial.
inline constexpr int highest_order = 10;
/// The orders of a map, which fast summation serves.
inline constexpr int lowest_map_order = 2;
inline constexpr int highest_map_order = 4;

}  // namespace lamina::limits
