#pragma once

#include <span>
#include <vector>

#include "lamina/core/context.hpp"
#include "lamina/surface/onto.hpp"

namespace lamina {

/// A piece for each source and target that share ground, by source and then by target. The regions must be
/// valid and in one plane; those without parts get no piece. A piece under 1e-10 of the smaller region is
/// taken for rounding. Time follows the pairs whose boxes meet. Throws InputError if an intersection fails.
[[nodiscard]] std::vector<Piece> overlay(const Context& context, std::span<const Region> sources,
                                         std::span<const Region> targets);

/// What is left of a region; without parts if that is nothing, or only rounding.
struct Remainder {
  Index region = 0;
  Region rest;
};

/// The remainders, in order, of the regions that share ground with `cuts`, which may overlap each other. All
/// must be valid and in one plane. Throws InputError if a cut fails.
[[nodiscard]] std::vector<Remainder> subtract(const Context& context, std::span<const Region> regions,
                                              std::span<const Region> cuts);

}  // namespace lamina
