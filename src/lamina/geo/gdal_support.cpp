#include "lamina/geo/gdal_support.hpp"

#include <cpl_http.h>
#include <gdal_frmts.h>
#include <ogr_spatialref.h>

#include <algorithm>
#include <array>
#include <mutex>

// GDAL exports these, but declares them only in a header that brings in its whole C++ interface.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
void RegisterOGRFlatGeobuf();
void RegisterOGRGeoJSON();
void RegisterOGRGeoPackage();
void RegisterOGRMEM();
void RegisterOGRShape();
void RegisterOGRTopoJSON();
void RegisterOGRXLSX();
}
// NOLINTEND(readability-identifier-naming)

// GDAL may be built without these.
#pragma weak GDALRegister_JPEG
#pragma weak GDALRegister_WEBP
#pragma weak GDALRegister_netCDF

namespace lamina {
namespace {

CPLHTTPResult* refuse_fetch(const char* /*url*/, CSLConstList /*options*/, GDALProgressFunc /*progress*/,
                            void* /*progress_data*/, CPLHTTPFetchWriteFunc /*write*/, void* /*write_data*/,
                            void* /*user_data*/) {
  auto* result = static_cast<CPLHTTPResult*>(CPLCalloc(1, sizeof(CPLHTTPResult)));
  result->nStatus = 1;
  result->pszErrBuf = CPLStrdup("it links to a URL, and lamina does not use the network");
  CPLError(CE_Failure, CPLE_AppDefined, "%s", result->pszErrBuf);
  return result;
}

}  // namespace

void register_gdal_drivers() {
  static std::once_flag once;
  std::call_once(once, [] {
    GDALRegister_GTiff();
    GDALRegister_MEM();
    RegisterOGRFlatGeobuf();
    RegisterOGRGeoJSON();
    RegisterOGRGeoPackage();
#if GDAL_VERSION_NUM < GDAL_COMPUTE_VERSION(3, 11, 0)
    RegisterOGRMEM();
#endif
    RegisterOGRShape();
    RegisterOGRTopoJSON();
    RegisterOGRXLSX();
    OSRSetPROJEnableNetwork(FALSE);
  });
}

void register_raster_readers() {
  static std::once_flag once;
  std::call_once(once, [] {
    GDALRegister_AAIGrid();
    GDALRegister_PNG();  // For the tiles of a GeoPackage.
    if (GDALRegister_JPEG != nullptr) GDALRegister_JPEG();
    if (GDALRegister_WEBP != nullptr) GDALRegister_WEBP();
    if (GDALRegister_netCDF != nullptr) GDALRegister_netCDF();
#if GDAL_VERSION_NUM >= GDAL_COMPUTE_VERSION(3, 8, 0)
    // conda-forge packages this one apart. Where it is missing, only its files are refused.
    CPLPushErrorHandler(CPLQuietErrorHandler);
    if (GDALRegister_netCDF == nullptr) GDALRegisterPlugin("netCDF");
    CPLPopErrorHandler();
    CPLErrorReset();
#endif
  });
}

GdalGuard::GdalGuard() {
  register_gdal_drivers();
  CPLPushErrorHandlerEx(record, this);
  CPLHTTPPushFetchCallback(refuse_fetch, nullptr);
}

GdalGuard::~GdalGuard() {
  CPLHTTPPopFetchCallback();
  CPLPopErrorHandler();
}

std::string GdalGuard::last_error() const {
  return failed() ? error_ : "no reason given";
}

void CPL_STDCALL GdalGuard::record(CPLErr level, CPLErrorNum /*number*/, const char* message) {
  GdalGuard& guard = *static_cast<GdalGuard*>(CPLGetErrorHandlerUserData());
  if (level >= CE_Failure) guard.error_ = *message != '\0' ? message : "an error";
  constexpr std::size_t kept = 100;
  std::vector<std::string>& warnings = guard.warnings_;
  if (level == CE_Warning && warnings.size() < kept && std::ranges::count(warnings, message) == 0)
    warnings.emplace_back(message);
}

GdalOption::GdalOption(const char* name, const char* value) : name_(name) {
  if (const char* previous = CPLGetThreadLocalConfigOption(name, nullptr)) previous_ = previous;
  CPLSetThreadLocalConfigOption(name, value);
}

GdalOption::~GdalOption() {
  CPLSetThreadLocalConfigOption(name_, previous_ ? previous_->c_str() : nullptr);
}

GdalCacheLimit::GdalCacheLimit(GIntBig bytes) : previous_(GDALGetCacheMax64()) {
  GDALSetCacheMax64(std::min(previous_, bytes));
}

GdalCacheLimit::~GdalCacheLimit() {
  GDALSetCacheMax64(previous_);
}

std::string to_wkt(OGRSpatialReferenceH system) {
  const std::array<const char*, 2> options{"FORMAT=WKT2_2018", nullptr};
  char* text = nullptr;
  OSRExportToWktEx(system, &text, options.data());
  const GdalHandle<char*, VSIFree> owner(text);
  return text != nullptr ? text : "";
}

SystemHandle make_system(const std::string& definition) {
  if (definition.empty()) return nullptr;
  auto* system = new OGRSpatialReference();
  SystemHandle handle(OGRSpatialReference::ToHandle(system));
  const std::array<const char*, 3> options{"ALLOW_NETWORK_ACCESS=NO", "ALLOW_FILE_ACCESS=NO", nullptr};
  if (system->SetFromUserInput(definition.c_str(), options.data()) != OGRERR_NONE) return nullptr;
  system->SetAxisMappingStrategy(OAMS_TRADITIONAL_GIS_ORDER);
  return handle;
}

}  // namespace lamina
