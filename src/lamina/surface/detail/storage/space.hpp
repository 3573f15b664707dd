#pragma once

#include <memory>

#include "lamina/core/archive.hpp"
#include "lamina/thinplate/spline_space.hpp"

namespace lamina::stored {

/// Under "frame/".
void save_frame(ArchiveWriter& archive, const Frame& frame);
[[nodiscard]] Frame load_frame(const ArchiveReader& archive);

/// The order, the frame, and under "functionals/" the nodes, bit for bit. Those on a lattice take space in
/// proportion to the boundaries of their regions.
void save_space(ArchiveWriter& archive, const SplineSpace& space);
/// Throws LimitError if the nodes do not fit in memory.
[[nodiscard]] std::unique_ptr<const SplineSpace> load_space(const Context& context,
                                                            const ArchiveReader& archive);

/// Sets the level of each functional of `set`, which has its starts and its grid.
void load_levels(const ArchiveReader& archive, const std::string& name, Functionals& set);

}  // namespace lamina::stored
