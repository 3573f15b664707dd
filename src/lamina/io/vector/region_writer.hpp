#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "lamina/core/table/table.hpp"
#include "lamina/quadrature/region.hpp"

namespace lamina::io {

struct NumberField {
  std::string name;
  /// NaN leaves the field empty.
  std::span<const double> values;
};

/// Polygons with their names, their own columns and some results.
struct RegionRows {
  std::span<const Region> regions;
  std::span<const std::string> ids;
  /// May be null. A column that has the name of a result gets `input_` in front.
  const Table* attributes = nullptr;
  std::vector<NumberField> results;
};

/// Writes a GeoPackage whose one layer is called after the file. Throws OutputError.
void write_regions(const std::filesystem::path& path, const std::string& crs_wkt, const RegionRows& rows);

}  // namespace lamina::io
