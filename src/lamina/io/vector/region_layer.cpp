#include "lamina/io/vector/region_layer.hpp"

#include <fmt/format.h>

#include <array>
#include <mutex>
#include <vector>

#include "lamina/core/error.hpp"
#include "lamina/io/vector/json_text.hpp"

// GDAL declares this only in a private header, and may be built without it.
extern "C" void RegisterOGROpenFileGDB();  // NOLINT(readability-identifier-naming)
#pragma weak RegisterOGROpenFileGDB

namespace lamina::io {
namespace {

bool has_index(std::filesystem::path shapefile) {
  VSIStatBufL status{};
  return VSIStatL(shapefile.replace_extension(".shx").c_str(), &status) == 0 ||
         VSIStatL(shapefile.replace_extension(".SHX").c_str(), &status) == 0;
}

bool may_hold_polygons(OGRLayerH layer) {
  const OGRwkbGeometryType type = wkbFlatten(OGR_L_GetGeomType(layer));
  return type == wkbUnknown || type == wkbGeometryCollection || OGR_GT_IsSurface(type) != 0 ||
         OGR_GT_IsSubClassOf(type, wkbMultiSurface) != 0;
}

void stand_in_text(std::string text, OpenLayer& open) {
  auto bytes = std::make_shared<std::string>(std::move(text));
  open.dataset.reset();
  open.file = fmt::format("/vsimem/{}/regions.json", static_cast<const void*>(bytes.get()));
  const FileHandle made(
      VSIFileFromMemBuffer(open.file.c_str(), reinterpret_cast<GByte*>(bytes->data()), bytes->size(), FALSE));
  open.stand_in =
      std::shared_ptr<void>(bytes.get(), [bytes, file = open.file](void*) { VSIUnlink(file.c_str()); });
}

/// Opens `open.file`. With `raw_text`, a shapefile's text is not recoded.
void open_dataset(const RegionSource& source, const GdalGuard& guard, bool raw_text, OpenLayer& open) {
  static std::once_flag once;
  if (RegisterOGROpenFileGDB != nullptr) std::call_once(once, RegisterOGROpenFileGDB);
  const std::array<const char*, 7> drivers{"GeoJSON",    "TopoJSON",    "ESRI Shapefile", "GPKG",
                                           "FlatGeobuf", "OpenFileGDB", nullptr};
  // The @ keeps other drivers from objecting.
  const std::array<const char*, 3> options{"@DATE_AS_STRING=YES", raw_text ? "ENCODING=" : nullptr, nullptr};
  open.dataset.reset(GDALOpenEx(open.file.c_str(), GDAL_OF_VECTOR, drivers.data(), options.data(), nullptr));
  if (!open.dataset && source.extension == ".shp" && !has_index(open.file)) {
    throw InputError(fmt::format("{}: its .shx file is missing; keep all parts of a shapefile in one folder",
                                 source.name));
  }
  if (!open.dataset) {
    throw InputError(
        fmt::format("{}: cannot be read as regions{}; give a whole GeoJSON, TopoJSON, shapefile, GeoPackage, "
                    "FlatGeobuf, File Geodatabase, KML or CSV file",
                    source.name, guard.failed() ? " (" + guard.last_error() + ")" : ""));
  }
  std::vector<OGRLayerH> layers;
  std::vector<std::string> names;
  for (int i = 0; i < GDALDatasetGetLayerCount(open.dataset.get()); ++i) {
    OGRLayerH layer = GDALDatasetGetLayer(open.dataset.get(), i);
    if (layer == nullptr || !may_hold_polygons(layer)) continue;
    layers.push_back(layer);
    names.emplace_back(OGR_L_GetName(layer));
  }
  open.layer = layers[choose_layer(names, source.layer, source.name)];
  open.driver = GDALGetDriverShortName(GDALGetDatasetDriver(open.dataset.get()));
}

bool has_dates(OGRLayerH layer) {
  OGRFeatureDefnH fields = OGR_L_GetLayerDefn(layer);
  for (int i = 0; i < OGR_FD_GetFieldCount(fields); ++i) {
    const OGRFieldType type = OGR_Fld_GetType(OGR_FD_GetFieldDefn(fields, i));
    if (type == OFTDate || type == OFTTime || type == OFTDateTime) return true;
  }
  return false;
}

/// Programs mark a .dbf as Latin-1 whatever it holds, so only a .cpg file settles that.
bool may_be_mislabelled(OGRLayerH shapefile) {
  const char* marked = GDALGetMetadataItem(shapefile, "ENCODING_FROM_LDID", "SHAPEFILE");
  return GDALGetMetadataItem(shapefile, "CPG_VALUE", "SHAPEFILE") == nullptr && marked != nullptr &&
         std::string_view(marked) == CPL_ENC_ISO8859_1;
}

}  // namespace

OpenLayer open_layer(const RegionSource& source, const GdalGuard& guard, Warnings& warnings) {
  OpenLayer open{.file = source.file};
  if (is_wide_json(source.file)) stand_in_text(source.text(warnings), open);
  open_dataset(source, guard, false, open);
  // This driver has no option to leave codes such as 02-01-01 alone.
  if (open.driver == "TopoJSON" && has_dates(open.layer)) {
    stand_in_text(with_dates_hidden(source.text(warnings)), open);
    open_dataset(source, guard, false, open);
  } else if (open.driver == "ESRI Shapefile" && !source.encoding.empty() && may_be_mislabelled(open.layer)) {
    open_dataset(source, guard, true, open);
  }
  return open;
}

}  // namespace lamina::io
