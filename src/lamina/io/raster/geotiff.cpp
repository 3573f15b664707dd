#include "lamina/io/raster/geotiff.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <fstream>
#include <limits>

#include "lamina/io/output/gdal_output.hpp"
#include "lamina/io/output/writeback.hpp"

namespace lamina::io {
namespace {

constexpr double tiff_no_data = std::numeric_limits<double>::quiet_NaN();
constexpr Index tile_side = GeoTiffWriter::tile_side;

void copy_tile(const Raster& raster, Index left, Index top, std::vector<double>& tile) {
  const Index columns = std::min(tile_side, raster.grid.columns - left);
  const Index rows = std::min(tile_side, raster.grid.rows - top);
  if (columns < tile_side || rows < tile_side) std::ranges::fill(tile, tiff_no_data);
  for (Index row = 0; row < rows; ++row) {
    std::copy_n(&raster.values[(top + row) * raster.grid.columns + left], columns, &tile[row * tile_side]);
  }
}

/// Empty if the system has no such form.
std::string older_wkt(OGRSpatialReferenceH system, const char* format) {
  const GdalGuard quiet;
  const std::array<const char*, 2> options{format, nullptr};
  char* text = nullptr;
  OSRExportToWktEx(system, &text, options.data());
  const GdalHandle<char*, VSIFree> owner(text);
  return text != nullptr ? text : "";
}

/// GDAL cites a projection for which GeoTIFF has no keys in ESRI's WKT, but only if its own older WKT has a
/// form for it, which Equal Earth lacks. So it is given a method that it does not know, under a longer name,
/// and cite_system() writes over that. Returns the text to cite; empty if there is no need, or no such text.
std::string use_stand_in(SystemHandle& system) {
  if (!system || !older_wkt(system.get(), "FORMAT=WKT1_GDAL").empty()) return "";
  const GdalGuard quiet;
  std::string wkt = older_wkt(system.get(), "FORMAT=WKT1_ESRI");
  constexpr std::string_view method = "PROJECTION[\"";
  const std::size_t at = wkt.find(method);
  if (at == std::string::npos) return "";
  SystemHandle stand_in = make_system(std::string(wkt).insert(at + method.size(), "Stand_in_for_"));
  if (!stand_in) return "";
  system = std::move(stand_in);
  return wkt;
}

/// Citations stand before the pixels, and each ends in a bar.
bool cite_system(const std::filesystem::path& path, std::string wkt) {
  constexpr std::string_view key = "ESRI PE String = ";
  std::fstream file(path, std::ios::in | std::ios::out | std::ios::binary);
  for (std::string citation; std::getline(file, citation, '|');) {
    if (!citation.starts_with(key) || citation.size() < key.size() + wkt.size()) continue;
    wkt.resize(citation.size() - key.size(), ' ');
    file.seekp(file.tellg() - static_cast<std::streamoff>(wkt.size() + 1));
    return (file << wkt).flush().good();
  }
  return false;
}

/// Later versions of GDAL do not report every write that fails as they close a file.
bool holds_every_tile(const std::filesystem::path& path, const Grid& grid, int bands) {
  const GdalOption no_sidecars("GDAL_DISABLE_READDIR_ON_OPEN", "EMPTY_DIR");
  const DatasetHandle file(GDALOpen(std::filesystem::absolute(path).c_str(), GA_ReadOnly));
  if (!file) return false;
  const auto last_start =
      static_cast<Index>(std::filesystem::file_size(path) - sizeof(double) * tile_side * tile_side);
  for (int band = 1; band <= bands; ++band) {
    for (Index row = 0; row * tile_side < grid.rows; ++row) {
      for (Index column = 0; column * tile_side < grid.columns; ++column) {
        const char* start =
            GDALGetMetadataItem(GDALGetRasterBand(file.get(), band),
                                fmt::format("BLOCK_OFFSET_{}_{}", column, row).c_str(), "TIFF");
        if (start == nullptr || std::strtoll(start, nullptr, 10) > last_start) return false;
      }
    }
  }
  return true;
}

}  // namespace

struct GeoTiffWriter::State : GdalOutput {
  using GdalOutput::GdalOutput;
  Grid grid;
  int bands = 0;
  int written = 0;
  /// Of the band under way.
  Index rows_written = 0;
  std::string system_to_cite;
};

GeoTiffWriter::GeoTiffWriter(const std::filesystem::path& path, const Grid& grid, const std::string& crs_wkt,
                             const std::vector<std::string>& band_names)
    : state_(std::make_unique<State>(path)) {
  const GdalGuard guard;
  State& file = *state_;
  if (std::max({grid.columns, grid.rows, std::ssize(band_names)}) > std::numeric_limits<int>::max()) {
    file.fail("the raster is too large for a GeoTIFF");
  }
  file.grid = grid;
  file.bands = static_cast<int>(band_names.size());
  SystemHandle system = file.system(crs_wkt);
  file.system_to_cite = use_stand_in(system);

  const std::array<const char*, 6> options{"TILED=YES",       "BLOCKXSIZE=256",   "BLOCKYSIZE=256",
                                           "INTERLEAVE=BAND", "BIGTIFF=IF_SAFER", nullptr};
  file.dataset.reset(GDALCreate(GDALGetDriverByName("GTiff"), std::filesystem::absolute(path).c_str(),
                                static_cast<int>(grid.columns), static_cast<int>(grid.rows), file.bands,
                                GDT_Float64, options.data()));
  file.check(guard, file.dataset != nullptr);

  std::array transform{grid.left, grid.cell, 0.0, grid.top, 0.0, -grid.cell};
  file.check(guard, GDALSetGeoTransform(file.dataset.get(), transform.data()) == CE_None);
  if (system) file.check(guard, GDALSetSpatialRef(file.dataset.get(), system.get()) == CE_None);
  for (int index = 0; index < file.bands; ++index) {
    GDALRasterBandH band = GDALGetRasterBand(file.dataset.get(), index + 1);
    GDALSetDescription(band, band_names[index].c_str());
    file.check(guard, GDALSetRasterNoDataValue(band, tiff_no_data) == CE_None);
  }
}

GeoTiffWriter::~GeoTiffWriter() = default;

void GeoTiffWriter::add_band(const Raster& raster) {
  if (raster.grid != state_->grid) state_->fail("a band does not lie on the file's grid");
  add_rows(raster);
}

void GeoTiffWriter::add_rows(const Raster& rows) {
  const GdalGuard guard;
  State& file = *state_;
  file.require_open();
  if (file.written == file.bands) file.fail("there are more bands than names");
  const Index end = file.rows_written + rows.grid.rows;
  if (rows.grid.columns != file.grid.columns || std::ssize(rows.values) != rows.grid.size() ||
      end > file.grid.rows || (end < file.grid.rows && end % tile_side != 0)) {
    file.fail("a band does not lie on the file's grid");
  }
  GDALRasterBandH band = GDALGetRasterBand(file.dataset.get(), file.written + 1);
  std::vector<double> tile(tile_side * tile_side);
  for (Index top = file.rows_written; top < end; top += tile_side) {
    for (Index left = 0; left < file.grid.columns; left += tile_side) {
      copy_tile(rows, left, top - file.rows_written, tile);
      // Whole blocks bypass GDAL's cache, which would hold a second copy of the raster.
      file.check(guard, GDALWriteBlock(band, static_cast<int>(left / tile_side),
                                       static_cast<int>(top / tile_side), tile.data()) == CE_None);
    }
  }
  file.rows_written = end % file.grid.rows;
  if (end < file.grid.rows) return;
  ++file.written;
  start_writeback(file.path);
}

bool GeoTiffWriter::close() {
  const GdalGuard guard;
  State& file = *state_;
  file.require_open();
  if (file.written != file.bands) file.fail("a band is missing");
  file.dataset.reset();
  // GDAL puts a system for which GeoTIFF has no keys in a file of its own.
  std::error_code ignored;
  const bool system_apart = std::filesystem::remove(file.path.string() + ".aux.xml", ignored);
  file.check(guard, true);
  if (!holds_every_tile(file.path, file.grid, file.bands)) file.fail("it is cut short, as on a full disk");
  return !system_apart && (file.system_to_cite.empty() || cite_system(file.path, file.system_to_cite));
}

}  // namespace lamina::io
