// Rasters as other programs write them.
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "tests/cli/raster_support.hpp"

namespace lamina::testing {
namespace {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

class RasterInput : public RasterTest {
 protected:
  /// Ten in each pixel, but for `odd` in row 3, column 5.
  void write_odd_pixel(const PeopleRaster& raster, double odd) const {
    write_people(raster, [odd](int column, int row) { return column == 4 && row == 2 ? odd : 10; });
  }
  [[nodiscard]] Outcome map_from(const std::string& raster) const {
    return map({"--density", raster, "--density-counts", "--overwrite", "--lambda", "0"});
  }
  [[nodiscard]] Outcome split(const Words& more) const {
    return lamina(
        Words{"disaggregate", "regions.geojson", "--count", "e", "--grid", "12", "-o", "out", "--overwrite"} +
        more);
  }

  /// The variable people(x, y), of 16 by 12 pixels from the origin, in which each holds its x index plus 1.
  void write_x_first() const {
    GDALAllRegister();
    GDALDatasetH file = GDALCreateMultiDimensional(GDALGetDriverByName("netCDF"),
                                                   (folder / "people.nc").c_str(), nullptr, nullptr);
    GDALGroupH root = GDALDatasetGetRootGroup(file);
    GDALExtendedDataTypeH real = GDALExtendedDataTypeCreate(GDT_Float64);
    const std::array<std::size_t, 2> sizes{16, 12};
    std::array axes{GDALGroupCreateDimension(root, "x", nullptr, nullptr, sizes[0], nullptr),
                    GDALGroupCreateDimension(root, "y", nullptr, nullptr, sizes[1], nullptr)};
    const auto write = [&](const char* name, std::size_t first, std::size_t count, double (*at)(int)) {
      std::vector<double> values(sizes[0] * sizes[1]);
      for (int k = 0; k < std::ssize(values); ++k) values[k] = at(k);
      GDALMDArrayH array = GDALGroupCreateMDArray(root, name, count, &axes[first], real, nullptr);
      const std::array<GUInt64, 2> start{};
      EXPECT_TRUE(GDALMDArrayWrite(array, start.data(), &sizes[first], nullptr, nullptr, real, values.data(),
                                   nullptr, 0));
      GDALMDArrayRelease(array);
    };
    write("x", 0, 1, [](int k) { return 250.0 + 500 * k; });
    write("y", 1, 1, [](int k) { return 250.0 + 500 * k; });
    write("people", 0, 2, [](int k) { return 1 + std::floor(k / 12.0); });
    for (GDALDimensionH axis : axes) GDALDimensionRelease(axis);
    GDALExtendedDataTypeRelease(real);
    GDALGroupRelease(root);
    GDALClose(file);
  }
};

TEST_F(RasterInput, AnUndeclaredCodeThatNothingMeasuresIsRefusedByItsCell) {
  for (const double code :
       {2147483647.0, 4294967295.0, 9.96921e36, double{std::numeric_limits<float>::max()}}) {
    write_odd_pixel({.type = GDT_Float64}, code);
    const Words phrases{"people.tif", "row 3, column 5", "nodata"};
    EXPECT_TRUE(refused(map_people(), phrases)) << code;
    EXPECT_TRUE(refused(split({"--covariate", "people.tif"}), phrases)) << code;
  }
}

TEST_F(RasterInput, ADoubtfulCodeDrawsAWarningUnlessOtherValuesComeNear) {
  const auto names_the_cell =
      Contains(AllOf(HasSubstr("row 3, column 5"), HasSubstr("likely a nodata code")));
  for (const double code : {255, 9999, 32767, 65535}) {
    write_odd_pixel({.type = GDT_UInt16}, code);
    ASSERT_TRUE(succeeded(map_people()));
    EXPECT_THAT(warnings(), names_the_cell) << code;
  }
  write_odd_pixel(
      {.type = GDT_UInt16, .adjust = [](GDALRasterBandH band) { GDALSetRasterScale(band, 0.01); }}, 65535);
  ASSERT_TRUE(succeeded(split({"--density", "people.tif"})));
  EXPECT_THAT(warnings(), names_the_cell);
  write_odd_pixel({.type = GDT_Int16}, -32768);
  ASSERT_TRUE(succeeded(split({"--covariate", "people.tif"})));
  EXPECT_THAT(warnings(), names_the_cell);

  write_people({.type = GDT_Byte}, [](int column, int row) { return 255 - column * row; });
  ASSERT_TRUE(succeeded(map_people()));
  EXPECT_THAT(warnings(), IsEmpty());
}

TEST_F(RasterInput, SignedBytesKeepTheirSign) {
  PeopleRaster raster{.type = GDT_Byte, .option = "PIXELTYPE=SIGNEDBYTE"};
  write_odd_pixel(raster, 256 - 3);
  EXPECT_TRUE(refused(map_people(), {"row 3, column 5 holds -3"}));
  raster.adjust = [](GDALRasterBandH band) { GDALSetRasterNoDataValue(band, -128); };
  write_odd_pixel(raster, 256 - 128);
  ASSERT_TRUE(succeeded(map_from("people.tif")));
  EXPECT_NEAR(people(), 10 * 143, 1e-9);
}

TEST_F(RasterInput, ANetcdfVariableWithXFirstIsReadByItsAxes) {
  squares.resize(12);
  write_regions(squares);
  write_x_first();
  ASSERT_TRUE(succeeded(map_from("people.nc")));
  // The regions hold 1 to 12 in each of four rows.
  EXPECT_NEAR(people(), 4 * 78, 1e-9);
  EXPECT_THAT(warnings(), Contains(HasSubstr("read by their names")));
}

TEST_F(RasterInput, ANetcdfFileThatIsCutShortIsRefused) {
  write_people({"people.nc", "netCDF", 5070, 120, 120, {0, 50, 0, 6000, 0, -50}}, [](int, int) { return 1; });
  const std::string whole = read_file(folder / "people.nc");
  folder.write("people.nc", whole.substr(0, whole.size() * 2 / 3));
  EXPECT_TRUE(refused(map_from("people.nc"), {"people.nc", "whole file"}));
}

TEST_F(RasterInput, TilesAreReadInAnyFormatAndADamagedOneIsRefused) {
  for (const char* format : {"TILE_FORMAT=PNG", "TILE_FORMAT=JPEG"}) {
    std::filesystem::remove(folder / "people.gpkg");
    write_people({"people.gpkg", "GPKG", 5070, 256, 256, {0, 25, 0, 6400, 0, -25}, GDT_Byte, format},
                 [](int, int) { return 128; });
    ASSERT_TRUE(succeeded(map_from("people.gpkg"))) << format;
    EXPECT_NEAR(people(), 128 * 240 * 240, 1e-5);
    EXPECT_THAT(warnings(), IsEmpty());

    GDALDatasetH file = GDALOpen((folder / "people.gpkg").c_str(), GA_Update);
    GDALDatasetExecuteSQL(file,
                          "UPDATE people SET tile_data = substr(tile_data, 1, length(tile_data) * 3 / 4)",
                          nullptr, nullptr);
    GDALClose(file);
    EXPECT_TRUE(refused(map_from("people.gpkg"), {"people.gpkg", "cannot be read"})) << format;
  }
}

TEST_F(RasterInput, WhatGdalWarnsOfReachesTheUser) {
  write_people({}, [](int, int) { return 1; });
  // The directory's first two tags, of 12 bytes each, are put out of order.
  std::string bytes = read_file(folder / "people.tif");
  ASSERT_EQ(bytes.substr(0, 8), std::string("II*\0\x08\0\0\0", 8));
  std::rotate(bytes.begin() + 10, bytes.begin() + 22, bytes.begin() + 34);
  folder.write("people.tif", bytes);
  ASSERT_TRUE(succeeded(map_people()));
  EXPECT_THAT(warnings(), Contains(AllOf(HasSubstr("people.tif: GDAL warns"), HasSubstr("not sorted"))));
}

TEST_F(RasterInput, ClassesTakenForAmountsDrawAWarning) {
  const auto colour = [](GDALRasterBandH band) {
    GDALColorTableH table = GDALCreateColorTable(GPI_RGB);
    const GDALColorEntry water{70, 107, 159, 255};
    GDALSetColorEntry(table, 11, &water);
    GDALSetRasterColorTable(band, table);
    GDALDestroyColorTable(table);
  };
  write_people({.type = GDT_Byte, .adjust = colour}, [](int column, int) { return column < 3 ? 11 : 24; });
  const auto points_to_classes =
      AllOf(HasSubstr("colour table"), HasSubstr("disaggregate"), HasSubstr("--classes"));
  ASSERT_TRUE(succeeded(map_people()));
  EXPECT_THAT(warnings(), ElementsAre(points_to_classes));
  ASSERT_TRUE(succeeded(split({"--covariate", "people.tif"})));
  EXPECT_THAT(warnings(), Contains(points_to_classes));
  ASSERT_TRUE(succeeded(split({"--classes", "people.tif"})));
  EXPECT_THAT(warnings(), ::testing::Not(Contains(points_to_classes)));
}

}  // namespace
}  // namespace lamina::testing
