#include "lamina/io/raster/raster_file.hpp"

#include <fmt/core.h>

#include <cmath>
#include <cstdint>
#include <string_view>

#include "lamina/core/error.hpp"
#include "lamina/geo/gdal_support.hpp"
#include "lamina/io/local_file.hpp"

namespace lamina::io {
namespace {

DatasetHandle open_raster_dataset(const std::filesystem::path& path, const GdalGuard& guard) {
  const std::string file = local_file(path);
  register_raster_readers();
  const GdalOption every_digit("AAIGRID_DATATYPE", "Float64");
  const std::array<const char*, 5> drivers{"GTiff", "AAIGrid", "netCDF", "GPKG", nullptr};
  DatasetHandle dataset(GDALOpenEx(file.c_str(), GDAL_OF_RASTER, drivers.data(), nullptr, nullptr));
  if (!dataset) {
    throw InputError(fmt::format(
        "{}: cannot be read as a raster{}; give a whole GeoTIFF, ASCII grid, netCDF or GeoPackage file",
        path.string(), guard.failed() ? " (" + guard.last_error() + ")" : ""));
  }
  if (GDALGetRasterCount(dataset.get()) == 0) {
    throw InputError(
        fmt::format("{}: it holds several rasters, or none; save the one that you mean on its own, as with "
                    "gdal_translate",
                    path.string()));
  }
  return dataset;
}

/// The raster's system, with easting or longitude first; null if it has none.
SystemHandle raster_system(GDALDatasetH dataset) {
  OGRSpatialReferenceH stated = GDALGetSpatialRef(dataset);
  if (stated != nullptr && OSRIsLocal(stated) == 0) {
    // This is what GeoPackage holds in place of no system.
    const char* name = OSRGetName(stated);
    const bool undefined = name != nullptr && std::string_view(name).starts_with("Undefined");
    return undefined ? nullptr : make_system(to_wkt(stated));
  }
  // A netCDF file in degrees often says so only in the units of its axes.
  for (char** item = GDALGetMetadata(dataset, nullptr); item != nullptr && *item != nullptr; ++item) {
    if (std::string_view(*item).ends_with("#units=degrees_east")) return make_system("EPSG:4326");
  }
  return nullptr;
}

std::vector<double> read_window(GDALRasterBandH band, const PixelWindow& window, const std::string& name) {
  const GdalGuard guard;
  const auto fetch = [&](GDALRasterBandH from, void* into, GDALDataType type) {
    const auto columns = static_cast<int>(window.right - window.left);
    const auto rows = static_cast<int>(window.bottom - window.top);
    if (GDALRasterIO(from, GF_Read, static_cast<int>(window.left), static_cast<int>(window.top), columns,
                     rows, into, columns, rows, type, 0, 0) != CE_None) {
      throw InputError(
          fmt::format("{}: its cells cannot be read ({}); give a whole file", name, guard.last_error()));
    }
  };
  std::vector<double> values(window.size());
  std::vector<std::uint8_t> valid(window.size(), 1);
  fetch(band, values.data(), GDT_Float64);
  if (GDALGetMaskFlags(band) != GMF_ALL_VALID) fetch(GDALGetMaskBand(band), valid.data(), GDT_Byte);
  const double scale = GDALGetRasterScale(band, nullptr);
  const double offset = GDALGetRasterOffset(band, nullptr);
  for (std::size_t i = 0; i < values.size(); ++i)
    values[i] = valid[i] != 0 ? values[i] * scale + offset : std::nan("");
  return values;
}

}  // namespace

RasterSource open_raster(const std::filesystem::path& path) {
  const GdalGuard guard;
  const std::shared_ptr<void> dataset = open_raster_dataset(path, guard);
  RasterSource source{.name = path.string(),
                      .columns = GDALGetRasterXSize(dataset.get()),
                      .rows = GDALGetRasterYSize(dataset.get()),
                      .bands = {}};
  if (GDALGetGeoTransform(dataset.get(), source.transform.data()) != CE_None) source.transform = {};
  if (const SystemHandle system = raster_system(dataset.get())) source.system = to_wkt(system.get());
  for (int band = 1; band <= GDALGetRasterCount(dataset.get()); ++band)
    source.bands.emplace_back(GDALGetDescription(GDALGetRasterBand(dataset.get(), band)));
  source.read = [dataset, name = source.name](Index band, const PixelWindow& window) {
    return read_window(GDALGetRasterBand(dataset.get(), static_cast<int>(band + 1)), window, name);
  };
  return source;
}

}  // namespace lamina::io
