#pragma once

#include <span>
#include <vector>

#include "lamina/core/index.hpp"

namespace lamina {

/// The rows, in order, of the few sites that lie far from all the others in the first two `coordinates`, as
/// one does that lacks a position or has lost a sign. There must be a row.
[[nodiscard]] std::vector<Index> stray_rows(std::span<const std::vector<double>> coordinates, bool degrees);

}  // namespace lamina
