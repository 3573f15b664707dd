#include "lamina/io/vector/geopackage.hpp"

#include <cpl_conv.h>

namespace lamina::io {

void GeoPackageOutput::create(const char* name, OGRwkbGeometryType type, const std::string& crs_wkt) {
  GdalGuard guard;
  SystemHandle system = this->system(crs_wkt);
  // Given no system, GDAL would declare the coordinates to be degrees.
  if (!system) system = this->system(R"(LOCAL_CS["Undefined Cartesian SRS"])");

  // Unlike the GeoTIFF driver, this one does not write over a file.
  std::error_code ignored;
  if (std::filesystem::is_regular_file(path, ignored)) std::filesystem::remove(path, ignored);

  // A file that fails is of no use, so it needs neither a journal beside it nor a wait for the disk.
  const CPLConfigOptionSetter journal("OGR_SQLITE_JOURNAL", "MEMORY", false);
  const CPLConfigOptionSetter synchronous("OGR_SQLITE_SYNCHRONOUS", "OFF", false);
  dataset.reset(GDALCreate(GDALGetDriverByName("GPKG"), std::filesystem::absolute(path).c_str(), 0, 0, 0,
                           GDT_Unknown, nullptr));
  check(guard, dataset != nullptr);
  check(guard, GDALDatasetStartTransaction(dataset.get(), FALSE) == OGRERR_NONE);
  layer = GDALDatasetCreateLayer(dataset.get(), name, system.get(), type, nullptr);
  // GDAL reports an error for a system that the older WKT cannot express, and then stores the newer.
  if (layer != nullptr) guard.clear();
  check(guard, layer != nullptr);
}

void GeoPackageOutput::add_field(const std::string& name, OGRFieldType type) const {
  const GdalGuard guard;
  const FieldHandle field(OGR_Fld_Create(name.c_str(), type));
  check(guard, OGR_L_CreateField(layer, field.get(), FALSE) == OGRERR_NONE);
}

void GeoPackageOutput::close() {
  const GdalGuard guard;
  require_open();
  check(guard, GDALDatasetCommitTransaction(dataset.get()) == OGRERR_NONE);
  dataset.reset();
  check(guard, true);
}

}  // namespace lamina::io
