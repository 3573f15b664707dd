#include "lamina/io/vector/region_layer.hpp"

#include <cpl_string.h>
#include <cpl_vsi.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <vector>

#include "lamina/core/error.hpp"
#include "lamina/core/messages.hpp"
#include "lamina/core/table/text.hpp"
#include "lamina/io/local_file.hpp"

namespace lamina::io {
namespace {

/// The place in `names` of the layer that is wanted, or of the only one if none is.
std::size_t choose_layer(const std::vector<std::string>& names, const std::string& wanted,
                         const std::string& source) {
  if (names.empty())
    throw InputError(fmt::format("{}: it holds no layer of polygons; a map needs one", source));
  if (wanted.empty() && names.size() == 1) return 0;
  if (wanted.empty()) {
    throw InputError(
        fmt::format("{}: it has several layers; choose one with `layer`: {}", source, list_names(names, 30)));
  }
  auto found = std::find(names.begin(), names.end(), wanted);
  if (found == names.end()) {
    found = std::find_if(names.begin(), names.end(),
                         [&](const auto& n) { return fold_case(n) == fold_case(wanted); });
  }
  if (found == names.end()) {
    throw InputError(fmt::format("{}: no layer of polygons is named {}; give `layer` one of: {}", source,
                                 in_quotes(wanted), list_names(names, 30)));
  }
  return static_cast<std::size_t>(found - names.begin());
}

/// GDAL's name for the wanted shapefile, in any folder of a zip archive.
std::string zipped_shapefile(const std::string& archive, const std::string& wanted,
                             const std::string& source) {
  const std::string root = "/vsizip/" + archive + "/";
  const GdalHandle<char**, CSLDestroy> entries(VSIReadDirRecursive(root.c_str()));
  std::vector<std::string> files;
  std::vector<std::string> names;
  for (char** entry = entries.get(); entry != nullptr && *entry != nullptr; ++entry) {
    const std::filesystem::path file(*entry);
    const bool mac_metadata = file.filename().string().starts_with("._");
    if (mac_metadata || fold_case(file.extension().string()) != ".shp") continue;
    files.push_back(root + file.string());
    names.push_back(file.stem().string());
  }
  if (files.empty()) {
    throw InputError(
        fmt::format("{}: no shapefile is found in it; unpack it and give the file of regions", source));
  }
  return files[choose_layer(names, wanted, source)];
}

bool has_index(std::filesystem::path shapefile) {
  std::error_code unknown;
  return std::filesystem::exists(shapefile.replace_extension(".shx"), unknown) ||
         std::filesystem::exists(shapefile.replace_extension(".SHX"), unknown);
}

bool may_hold_polygons(OGRLayerH layer) {
  const OGRwkbGeometryType type = wkbFlatten(OGR_L_GetGeomType(layer));
  return type == wkbUnknown || type == wkbGeometryCollection || OGR_GT_IsSurface(type) != 0 ||
         OGR_GT_IsSubClassOf(type, wkbMultiSurface) != 0;
}

}  // namespace

OpenLayer open_layer(const std::filesystem::path& path, const std::string& name, const GdalGuard& guard) {
  const std::string source = path.string();
  const bool zipped = fold_case(path.extension().string()) == ".zip";
  const std::string file = zipped ? zipped_shapefile(local_file(path), name, source) : local_file(path);
  const std::array<const char*, 6> drivers{"GeoJSON", "TopoJSON",   "ESRI Shapefile",
                                           "GPKG",    "FlatGeobuf", nullptr};
  DatasetHandle dataset(GDALOpenEx(file.c_str(), GDAL_OF_VECTOR, drivers.data(), nullptr, nullptr));
  if (const std::string extension = fold_case(path.extension().string());
      !dataset && extension == ".shp" && !has_index(path)) {
    throw InputError(
        fmt::format("{}: its .shx file is missing; keep all parts of a shapefile in one folder", source));
  } else if (!dataset && (extension == ".csv" || extension == ".tsv" || extension == ".xlsx")) {
    throw InputError(
        fmt::format("{}: a table cannot be read as regions; join it to polygons with `table`, or give points "
                    "to lamina fit",
                    source));
  }
  if (!dataset) {
    throw InputError(
        fmt::format("{}: cannot be read as regions{}; give a whole GeoJSON, TopoJSON, shapefile, GeoPackage "
                    "or FlatGeobuf file",
                    source, guard.failed() ? " (" + guard.last_error() + ")" : ""));
  }
  std::vector<OGRLayerH> layers;
  std::vector<std::string> names;
  for (int i = 0; i < GDALDatasetGetLayerCount(dataset.get()); ++i) {
    OGRLayerH layer = GDALDatasetGetLayer(dataset.get(), i);
    if (layer == nullptr || !may_hold_polygons(layer)) continue;
    layers.push_back(layer);
    names.emplace_back(OGR_L_GetName(layer));
  }
  OGRLayerH layer = layers[choose_layer(names, name, source)];
  std::string driver = GDALGetDriverShortName(GDALGetDatasetDriver(dataset.get()));
  return {std::move(dataset), layer, std::move(driver)};
}

}  // namespace lamina::io
