#pragma once

#include <span>
#include <string>
#include <vector>

#include "lamina/core/context.hpp"
#include "lamina/core/table/table.hpp"
#include "lamina/geo/projection.hpp"
#include "lamina/quadrature/region.hpp"

namespace lamina {

/// A layer of polygons as its file has it, with an entry for each feature.
struct RegionLayer {
  /// Without parts where a feature holds no polygon.
  std::vector<Region> regions;
  std::vector<bool> has_geometry;
  Table attributes;
  SourceSystem system;
};

/// Every vertex, in order, as Projection::choose() and Projection::into() take them.
[[nodiscard]] std::vector<Point> vertices_of(std::span<const Region> regions);

/// Carries the file's regions into the working system and makes them valid there, with one warning that
/// names the repaired ones by their `ids`. Regions are cut where the system tears the globe. One without area
/// is left without parts. Throws InputError.
void project_regions(const Context& context, const Projection& projection, std::span<const std::string> ids,
                     RegionLayer& file, Warnings& warnings);

}  // namespace lamina
