#pragma once

#include <filesystem>
#include <optional>

#include "lamina/core/table/table_options.hpp"
#include "lamina/workflows/map_input.hpp"

namespace lamina::io {

struct RegionsAndTable {
  RegionLayer regions;
  std::optional<Table> table;
};

/// Reads regions and, unless its path is empty, the table to join to them. `encoding` and `missing` hold for
/// both. A condition of `where` picks the table's rows, or features if the table lacks its column.
[[nodiscard]] RegionsAndTable read_regions_and_table(const Context& context,
                                                     const std::filesystem::path& regions,
                                                     const std::string& layer,
                                                     const std::filesystem::path& table,
                                                     const TableOptions& options);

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
