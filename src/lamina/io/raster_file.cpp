#include "lamina/io/raster_file.hpp"

#include <fmt/core.h>

#include <cmath>
#include <cstdint>
#include <numbers>
#include <string_view>

#include "lamina/core/error.hpp"
#include "lamina/io/local_file.hpp"

namespace lamina::io {
namespace {

DatasetHandle open_raster(const std::filesystem::path& path, const GdalGuard& guard) {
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

}  // namespace

RasterFile::RasterFile(const std::filesystem::path& path, const WorkingSystem& system, Warnings& warnings)
    : name_(path.string()) {
  const GdalGuard guard;
  dataset_ = open_raster(path, guard);
  std::array<double, 6> forward{};
  if (GDALGetGeoTransform(dataset_.get(), forward.data()) != CE_None ||
      GDALInvGeoTransform(forward.data(), inverse_.data()) == 0) {
    throw InputError(
        fmt::format("{}: it does not say where its cells lie; give a georeferenced, regular raster", name_));
  }
  if (const int bands = GDALGetRasterCount(dataset_.get()); bands > 1)
    warnings.push_back(fmt::format("{}: it has {} bands, and only the first is read", name_, bands));
  relate_to(system, warnings);
}

void RasterFile::relate_to(const WorkingSystem& system, Warnings& warnings) {
  const SystemHandle own = raster_system(dataset_.get());
  const SystemHandle working = make_system(system.wkt);
  if (!own || !working) {
    warnings.push_back(
        fmt::format("{}: {} no coordinate system, so the raster is taken to be in the working coordinates",
                    name_, own ? "the regions have" : "it states"));
    return;
  }
  if (OSRIsSame(own.get(), working.get()) != 0) return;
  from_working_.reset(OCTNewCoordinateTransformation(working.get(), own.get()));
  if (!from_working_) {
    throw InputError(fmt::format("{}: no way is known from its coordinate system to {}; reproject it", name_,
                                 system.label));
  }
  if (OSRIsGeographic(own.get()) != 0 && inverse_[2] == 0 && inverse_[4] == 0)
    columns_per_turn_ = std::abs(inverse_[1]) * 2 * std::numbers::pi / OSRGetAngularUnits(own.get(), nullptr);
}

PixelWindow RasterFile::extent() const {
  return {0, 0, GDALGetRasterXSize(dataset_.get()), GDALGetRasterYSize(dataset_.get())};
}

void RasterFile::to_pixels(std::span<Point> points) const {
  std::vector<double> x(points.size());
  std::vector<double> y(points.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    x[i] = points[i].x;
    y[i] = points[i].y;
  }
  if (from_working_) {
    const GdalGuard guard;
    // A point that fails becomes infinite.
    OCTTransformEx(from_working_.get(), static_cast<int>(points.size()), x.data(), y.data(), nullptr,
                   nullptr);
  }
  for (std::size_t i = 0; i < points.size(); ++i) {
    points[i] = {inverse_[0] + inverse_[1] * x[i] + inverse_[2] * y[i],
                 inverse_[3] + inverse_[4] * x[i] + inverse_[5] * y[i]};
  }
}

std::vector<double> RasterFile::read(const PixelWindow& window) const {
  const GdalGuard guard;
  const auto fetch = [&](GDALRasterBandH from, void* into, GDALDataType type) {
    const auto columns = static_cast<int>(window.right - window.left);
    const auto rows = static_cast<int>(window.bottom - window.top);
    if (GDALRasterIO(from, GF_Read, static_cast<int>(window.left), static_cast<int>(window.top), columns,
                     rows, into, columns, rows, type, 0, 0) != CE_None) {
      throw InputError(
          fmt::format("{}: its cells cannot be read ({}); give a whole file", name_, guard.last_error()));
    }
  };
  GDALRasterBandH band = GDALGetRasterBand(dataset_.get(), 1);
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

}  // namespace lamina::io
