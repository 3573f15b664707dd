#pragma once

#include <filesystem>

#include "lamina/workflows/map_input.hpp"

namespace lamina::io {

/// The files and the columns of a map; see RegionColumns.
struct MapRequest {
  std::filesystem::path regions;
  std::string layer;
  std::vector<std::string> values;
  std::filesystem::path table;
  std::string key;
  std::string id;
  ValueKind kind = ValueKind::mean;
  std::string expected;
  std::string weights;
  std::string crs;
  /// The system that the regions are in, whatever their file says.
  std::string source_crs;
};

/// prepare_regions() of those files.
[[nodiscard]] MapInput read_map_input(const Context& context, const MapRequest& request);

}  // namespace lamina::io
