#pragma once

// Internal: shared by the sources that call GDAL, and no part of the public interface.

#include <gdal.h>
#include <ogr_api.h>
#include <ogr_srs_api.h>

#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

namespace lamina {

/// Registers the drivers of the formats that lamina reads and writes, MEM and Memory among them, and turns
/// PROJ's network off. Only the first call does anything; GdalGuard makes it.
void register_gdal_drivers();

/// Adds the raster formats that lamina only reads: ASCII grid and netCDF.
void register_raster_readers();

/// While it lives, GDAL on this thread prints nothing and fetches no URL, and its errors are kept here.
class GdalGuard {
 public:
  GdalGuard();
  ~GdalGuard();
  GdalGuard(const GdalGuard&) = delete;
  GdalGuard& operator=(const GdalGuard&) = delete;

  /// Whether GDAL has reported an error, as opposed to a warning, since the last clear().
  [[nodiscard]] bool failed() const { return !error_.empty(); }
  /// The text of the last error, or "no reason given".
  [[nodiscard]] std::string last_error() const;
  void clear() { error_.clear(); }
  /// The first hundred distinct warnings that GDAL has given.
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  static void CPL_STDCALL record(CPLErr level, CPLErrorNum number, const char* message);

  std::string error_;
  std::vector<std::string> warnings_;
};

/// Sets one of GDAL's configuration options on this thread for as long as it lives.
class GdalOption {
 public:
  GdalOption(const char* name, const char* value);
  ~GdalOption();
  GdalOption(const GdalOption&) = delete;
  GdalOption& operator=(const GdalOption&) = delete;

 private:
  const char* name_;
  std::optional<std::string> previous_;
};

/// Keeps GDAL's cache of raster blocks within `bytes` for as long as it lives.
class GdalCacheLimit {
 public:
  explicit GdalCacheLimit(GIntBig bytes);
  ~GdalCacheLimit();
  GdalCacheLimit(const GdalCacheLimit&) = delete;
  GdalCacheLimit& operator=(const GdalCacheLimit&) = delete;

 private:
  GIntBig previous_;
};

template <auto release>
struct GdalRelease {
  template <class T>
  void operator()(T* handle) const {
    release(handle);
  }
};

/// Owns one of GDAL's C handles.
template <class Handle, auto release>
using GdalHandle = std::unique_ptr<std::remove_pointer_t<Handle>, GdalRelease<release>>;

using DatasetHandle = GdalHandle<GDALDatasetH, GDALClose>;
using FeatureHandle = GdalHandle<OGRFeatureH, OGR_F_Destroy>;
using FieldHandle = GdalHandle<OGRFieldDefnH, OGR_Fld_Destroy>;
using GeometryHandle = GdalHandle<OGRGeometryH, OGR_G_DestroyGeometry>;
using SystemHandle = GdalHandle<OGRSpatialReferenceH, OSRRelease>;
using TransformHandle = GdalHandle<OGRCoordinateTransformationH, OCTDestroyCoordinateTransformation>;

/// The system that WKT, a PROJ string or a code such as EPSG:5070 defines, with easting or longitude first.
/// Null if the text is empty or defines none. It opens no file and no URL.
[[nodiscard]] SystemHandle make_system(const std::string& definition);

/// The WKT 2 of a system.
[[nodiscard]] std::string to_wkt(OGRSpatialReferenceH system);

}  // namespace lamina
