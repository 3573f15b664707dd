#pragma once

// Internal.

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "lamina/io/vector/map_files.hpp"
#include "lamina/quadrature/functionals.hpp"

namespace lamina {

/// Two crossing ridges of height 20, after Wahba (1981), placed and scaled by a map's bounding box.
[[nodiscard]] double two_bumps(const Box& box, std::span<const double> place);

struct TrueMapRequest {
  io::MapRequest regions;
  /// Along the longer side of the regions' bounding box.
  Index cells = 256;
  /// Empty for two_bumps().
  std::filesystem::path raster;
};

/// Regions, and a surface that is known at their nodes.
struct TrueMap {
  /// For each region.
  Functionals means;
  std::vector<std::string> ids;
  std::vector<double> areas;
  std::vector<double> true_means;
  /// For each node.
  std::vector<double> true_values;

  /// Equal noise on the regions' totals gives their means these weights.
  [[nodiscard]] std::vector<double> weights() const;
  /// In absolute value.
  [[nodiscard]] double largest_total() const;
};

/// Nodes where a raster has no finite value are left out, with a warning. Throws InputError if they make up
/// most of a region.
[[nodiscard]] TrueMap read_true_map(const Context& context, const TrueMapRequest& request,
                                    Warnings& warnings);

}  // namespace lamina
