#include "lamina/io/raster/geotiff.hpp"

#include <algorithm>
#include <array>
#include <limits>

#include "lamina/io/output/gdal_output.hpp"
#include "lamina/io/output/writeback.hpp"

namespace lamina::io {
namespace {

constexpr Index tile_side = 256;
constexpr double tiff_no_data = std::numeric_limits<double>::quiet_NaN();

void copy_tile(const Raster& raster, Index left, Index top, std::vector<double>& tile) {
  const Index columns = std::min(tile_side, raster.grid.columns - left);
  const Index rows = std::min(tile_side, raster.grid.rows - top);
  if (columns < tile_side || rows < tile_side) std::ranges::fill(tile, tiff_no_data);
  for (Index row = 0; row < rows; ++row) {
    std::copy_n(&raster.values[(top + row) * raster.grid.columns + left], columns, &tile[row * tile_side]);
  }
}

}  // namespace

struct GeoTiffWriter::State : GdalOutput {
  using GdalOutput::GdalOutput;
  Grid grid;
  int bands = 0;
  int written = 0;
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
  const SystemHandle system = file.system(crs_wkt);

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
  const GdalGuard guard;
  State& file = *state_;
  file.require_open();
  if (file.written == file.bands) file.fail("there are more bands than names");
  if (raster.grid != file.grid || std::ssize(raster.values) != file.grid.size()) {
    file.fail("a band does not lie on the file's grid");
  }
  GDALRasterBandH band = GDALGetRasterBand(file.dataset.get(), file.written + 1);
  std::vector<double> tile(tile_side * tile_side);
  for (Index top = 0; top < file.grid.rows; top += tile_side) {
    for (Index left = 0; left < file.grid.columns; left += tile_side) {
      copy_tile(raster, left, top, tile);
      // Whole blocks bypass GDAL's cache, which would hold a second copy of the raster.
      file.check(guard, GDALWriteBlock(band, static_cast<int>(left / tile_side),
                                       static_cast<int>(top / tile_side), tile.data()) == CE_None);
    }
  }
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
  return !system_apart;
}

}  // namespace lamina::io
