#pragma once

// Internal: regions in degrees of longitude and latitude, on a globe that a projection tears open.
// An edge that spans over 180 degrees goes the short way round, unless it is the side of a band or cap that
// is drawn from one edge of a world map to the other.

#include "lamina/quadrature/region.hpp"

namespace lamina {

[[nodiscard]] bool goes_round_a_pole(const Ring& ring);

/// Adds vertices so that no edge spans over a degree.
void shorten_edges(Region& region);

/// Brings a region strictly within the longitudes from `west` to `west` + 360, cut where it crosses their
/// ends, and adds vertices so that no edge spans over a degree. A ring round a pole encloses the nearer one.
/// Returns false if a ring that was cut crossed itself. Needs a GdalGuard, and throws InputError.
bool fit_into_longitudes(Region& region, double west);

}  // namespace lamina
