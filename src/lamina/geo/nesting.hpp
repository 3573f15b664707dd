#pragma once

#include <span>
#include <vector>

#include "lamina/core/context.hpp"
#include "lamina/quadrature/region.hpp"

namespace lamina {

struct Nest {
  Index outer = 0;
  /// In order.
  std::vector<Index> inner;
};

/// The regions, in order, that hold nine tenths or more of a smaller one; outlines that were simplified apart
/// do not agree exactly. The regions must be valid and have an area.
[[nodiscard]] std::vector<Nest> find_nests(const Context& context, std::span<const Region> regions);

}  // namespace lamina
