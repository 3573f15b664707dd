#include "lamina/io/raster/raster_file.hpp"

#include <fmt/format.h>
#include <ogr_api.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <fstream>
#include <string_view>

#include "lamina/core/error.hpp"
#include "lamina/geo/gdal_support.hpp"
#include "lamina/io/local_file.hpp"
#include "lamina/io/raster/netcdf_axes.hpp"

namespace lamina::io {
namespace {

/// The classic netCDF formats hold every value as it is, and their library gives zeros past the end of a
/// file.
bool is_cut_netcdf(GDALDatasetH dataset, const std::string& file) {
  std::string magic(3, ' ');
  if (!std::ifstream(file, std::ios::binary).read(magic.data(), std::ssize(magic)) || magic != "CDF")
    return false;
  const double values =
      1.0 * GDALGetRasterXSize(dataset) * GDALGetRasterYSize(dataset) * GDALGetRasterCount(dataset);
  return values * GDALGetDataTypeSizeBytes(GDALGetRasterDataType(GDALGetRasterBand(dataset, 1))) >
         bytes_on_disk(file);
}

/// The first column of what a query gives.
std::vector<std::string> answers_to(GDALDatasetH dataset, const std::string& query) {
  std::vector<std::string> answers;
  OGRLayerH rows = GDALDatasetExecuteSQL(dataset, query.c_str(), nullptr, nullptr);
  if (rows == nullptr) return answers;
  while (const GdalHandle<OGRFeatureH, OGR_F_Destroy> row{OGR_L_GetNextFeature(rows)})
    answers.emplace_back(OGR_F_GetFieldAsString(row.get(), 0));
  GDALDatasetReleaseResultSet(dataset, rows);
  return answers;
}

/// Whether a tile of a GeoPackage starts as a PNG but lacks its end. Later versions of GDAL read one as
/// zeros, without a word.
bool has_cut_tile(GDALDatasetH dataset) {
  if (std::string_view(GDALGetDriverShortName(GDALGetDatasetDriver(dataset))) != "GPKG") return false;
  return std::ranges::any_of(
      answers_to(dataset, R"(SELECT replace(table_name, '"', '""') FROM gpkg_tile_matrix_set)"),
      [&](const std::string& table) {
        return !answers_to(dataset,
                           fmt::format("SELECT 1 FROM \"{}\" WHERE substr(tile_data, 1, 4) = x'89504E47' AND "
                                       "instr(tile_data, x'49454E44') = 0 LIMIT 1",
                                       table))
                    .empty();
      });
}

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
  if (has_cut_tile(dataset.get()))
    throw InputError(
        fmt::format("{}: its cells cannot be read (a tile is cut short); give a whole file", path.string()));
  if (GDALGetRasterCount(dataset.get()) == 0) {
    throw InputError(
        fmt::format("{}: it holds several rasters, or none; save the one that you mean on its own, as with "
                    "gdal_translate",
                    path.string()));
  }
  if (is_cut_netcdf(dataset.get(), file))
    throw InputError(fmt::format("{}: it ends before its cells do; give a whole file", path.string()));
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
  for (CSLConstList item = GDALGetMetadata(dataset, nullptr); item != nullptr && *item != nullptr; ++item) {
    if (std::string_view(*item).ends_with("#units=degrees_east")) return make_system("EPSG:4326");
  }
  return nullptr;
}

/// A table of greys is a way to draw amounts, and GDAL makes one up for a mask of one bit.
bool has_colours(GDALColorTableH table) {
  for (int k = 0; table != nullptr && k < GDALGetColorEntryCount(table); ++k) {
    const GDALColorEntry& colour = *GDALGetColorEntry(table, k);
    if (colour.c1 != colour.c2 || colour.c2 != colour.c3) return true;
  }
  return false;
}

bool has_class_names(GDALRasterBandH band) {
  GDALRasterAttributeTableH table = GDALGetDefaultRAT(band);
  for (int k = 0; table != nullptr && k < GDALRATGetColumnCount(table); ++k) {
    if (GDALRATGetTypeOfCol(table, k) == GFT_String) return true;
  }
  return GDALGetRasterCategoryNames(band) != nullptr ||
         GDALGetMetadataItem(band, "flag_meanings", nullptr) != nullptr;
}

BandScaling scaling_of(GDALRasterBandH band) {
  return {GDALGetRasterScale(band, nullptr), GDALGetRasterOffset(band, nullptr)};
}

/// GDAL before 3.7 reads signed bytes as unsigned, and so misses a negative code for no data as well.
void restore_signs(GDALRasterBandH band, std::vector<double>& values) {
  if (GDAL_VERSION_NUM >= GDAL_COMPUTE_VERSION(3, 7, 0)) return;
  const char* type = GDALGetMetadataItem(band, "PIXELTYPE", "IMAGE_STRUCTURE");
  if (GDALGetRasterDataType(band) != GDT_Byte || type == nullptr || std::string_view(type) != "SIGNEDBYTE")
    return;
  int has_nodata = 0;
  const double nodata = GDALGetRasterNoDataValue(band, &has_nodata);
  for (double& value : values) {
    if (value > 127) value -= 256;
    if (has_nodata != 0 && value == nodata) value = std::nan("");
  }
}

/// An open file, and what GDAL has said of it.
struct RasterFile {
  void keep_warnings(const GdalGuard& guard) {
    constexpr std::size_t most_warnings = 5;
    std::vector<std::string> texts = guard.warnings();
    // GDAL objects to its own name for a GeoPackage's mixed tiles, which matters only in writing.
    if (guard.failed() && guard.last_error().find("TILE_FORMAT") == std::string::npos)
      texts.push_back(guard.last_error());
    for (std::string& text : texts) {
      std::ranges::replace(text, '\n', ' ');
      const std::string warning = fmt::format("{}: GDAL warns: {}", name, text);
      if (warnings.size() < most_warnings && std::ranges::count(warnings, warning) == 0)
        warnings.push_back(warning);
    }
  }

  std::vector<double> read(Index number, const PixelWindow& window) {
    const GdalGuard guard;
    const GdalOption whole_tiles("GDAL_ERROR_ON_LIBJPEG_WARNING", "TRUE");
    const auto fetch = [&](GDALRasterBandH from, void* into, GDALDataType type) {
      const auto columns = static_cast<int>(window.right - window.left);
      const auto rows = static_cast<int>(window.bottom - window.top);
      // A GeoPackage reports a tile that it cannot read, but then fills it with zeros and succeeds.
      if (GDALRasterIO(from, GF_Read, static_cast<int>(window.left), static_cast<int>(window.top), columns,
                       rows, into, columns, rows, type, 0, 0) != CE_None ||
          guard.failed()) {
        throw InputError(
            fmt::format("{}: its cells cannot be read ({}); give a whole file", name, guard.last_error()));
      }
    };
    GDALRasterBandH band = GDALGetRasterBand(dataset.get(), static_cast<int>(number + 1));
    std::vector<double> values(window.size());
    std::vector<std::uint8_t> valid(window.size(), 1);
    fetch(band, values.data(), GDT_Float64);
    if (GDALGetMaskFlags(band) != GMF_ALL_VALID) fetch(GDALGetMaskBand(band), valid.data(), GDT_Byte);
    restore_signs(band, values);
    const auto [scale, offset] = scaling_of(band);
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] = valid[i] != 0 ? values[i] * scale + offset : std::nan("");
    keep_warnings(guard);
    return values;
  }

  std::string name;
  DatasetHandle dataset;
  std::vector<std::string> warnings;
};

}  // namespace

RasterSource open_raster(const std::filesystem::path& path) {
  const GdalGuard guard;
  const auto file = std::make_shared<RasterFile>(RasterFile{path.string(), open_raster_dataset(path, guard)});
  RasterSource source{.name = file->name, .bands = {}};
  if (const SystemHandle system = raster_system(file->dataset.get())) source.system = to_wkt(system.get());
  GDALRasterBandH first = GDALGetRasterBand(file->dataset.get(), 1);
  source.sign_of_classes = has_colours(GDALGetRasterColorTable(first)) ? "a colour table"
                           : has_class_names(first)                    ? "names for its values"
                                                                       : "";
  if (DatasetHandle upright = reopen_by_axes(file->dataset.get(), local_file(path))) {
    file->dataset = std::move(upright);
    file->warnings.push_back(
        fmt::format("{}: its dimensions do not end with y and x, so it is read by their names", file->name));
  }
  GDALDatasetH dataset = file->dataset.get();
  source.columns = GDALGetRasterXSize(dataset);
  source.rows = GDALGetRasterYSize(dataset);
  if (GDALGetGeoTransform(dataset, source.transform.data()) != CE_None) source.transform = {};
  for (int number = 1; number <= GDALGetRasterCount(dataset); ++number) {
    GDALRasterBandH band = GDALGetRasterBand(dataset, number);
    source.bands.emplace_back(GDALGetDescription(band));
    source.scalings.push_back(scaling_of(band));
  }
  file->keep_warnings(guard);
  source.read = [file](Index band, const PixelWindow& window) { return file->read(band, window); };
  source.warnings = [file] { return file->warnings; };
  return source;
}

}  // namespace lamina::io
