#pragma once

#include <gdal.h>
#include <ogr_srs_api.h>

#include <array>
#include <functional>

#include "tests/cli/results.hpp"

namespace lamina::testing {

/// By default, cells of 500 m over noisy_squares().
struct PeopleRaster {
  std::string name = "people.tif";
  const char* driver = "GTiff";
  /// 0 for no system.
  int epsg = 5070;
  int columns = 12;
  int rows = 12;
  std::array<double, 6> transform{0, 500, 0, 6000, 0, -500};
  GDALDataType type = GDT_Float32;
  /// One of the driver's creation options.
  const char* option = nullptr;
  /// Changes the band before it is saved.
  std::function<void(GDALRasterBandH)> adjust;
};

class RasterTest : public CommandTest {
 protected:
  static constexpr double nodata = -9999;

  void SetUp() override { write_regions(squares); }

  void write_people(PeopleRaster raster, const std::function<double(int column, int row)>& at) const {
    GDALAllRegister();
    GDALDatasetH memory =
        GDALCreate(GDALGetDriverByName("MEM"), "", raster.columns, raster.rows, 1, raster.type, nullptr);
    GDALSetGeoTransform(memory, raster.transform.data());
    if (raster.epsg != 0) {
      OGRSpatialReferenceH system = OSRNewSpatialReference(nullptr);
      OSRImportFromEPSG(system, raster.epsg);
      OSRSetAxisMappingStrategy(system, OAMS_TRADITIONAL_GIS_ORDER);
      GDALSetSpatialRef(memory, system);
      OSRRelease(system);
    }
    std::vector<double> values;
    for (int row = 0; row < raster.rows; ++row) {
      for (int column = 0; column < raster.columns; ++column) values.push_back(at(column, row));
    }
    GDALRasterBandH band = GDALGetRasterBand(memory, 1);
    if (raster.type == GDT_Float32) GDALSetRasterNoDataValue(band, nodata);
    if (raster.adjust) raster.adjust(band);
    EXPECT_EQ(GDALRasterIO(band, GF_Write, 0, 0, raster.columns, raster.rows, values.data(), raster.columns,
                           raster.rows, GDT_Float64, 0, 0),
              CE_None);
    const std::array<const char*, 2> options{raster.option, nullptr};
    GDALClose(GDALCreateCopy(GDALGetDriverByName(raster.driver), (folder / raster.name).c_str(), memory, 0,
                             options.data(), nullptr, nullptr));
    GDALClose(memory);
  }

  [[nodiscard]] Outcome map_people(const Words& more = {}) const {
    return map(Words{"--density", "people.tif", "--overwrite", "--lambda", "0"} + more);
  }
  [[nodiscard]] double people() const { return summary().number("/people"); }
  [[nodiscard]] Words warnings() const { return summary().texts("/warnings"); }

  std::vector<Rectangle> squares = noisy_squares();
};

}  // namespace lamina::testing
