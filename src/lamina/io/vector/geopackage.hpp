#pragma once

#include "lamina/io/output/gdal_output.hpp"

// Internal: it holds GDAL's handles.
namespace lamina::io {

/// A GeoPackage of one layer, written in one transaction. Every failure throws OutputError.
struct GeoPackageOutput : GdalOutput {
  using GdalOutput::GdalOutput;

  /// `crs_wkt` is empty where the system is unknown.
  void create(const char* name, OGRwkbGeometryType type, const std::string& crs_wkt);
  void add_field(const std::string& name, OGRFieldType type) const;
  void close();

  OGRLayerH layer = nullptr;
};

}  // namespace lamina::io
