#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/resource.h>

#include <array>
#include <cmath>
#include <csignal>
#include <functional>

#include "lamina/core/error.hpp"
#include "lamina/geo/gdal_support.hpp"
#include "lamina/io/raster/geotiff.hpp"
#include "lamina/io/vector/contours_file.hpp"
#include "tests/support/files.hpp"

namespace lamina::io {
namespace {

using ::testing::ElementsAre;

/// `height` times the distance from the origin, with no data east of x = 60.
Raster cone_raster(double height = 1) {
  Raster raster{{-75, 70, 0.5, 300, 280}};
  for (Index row = 0; row < raster.grid.rows; ++row) {
    for (Index column = 0; column < raster.grid.columns; ++column) {
      const Point p = raster.grid.centre(column, row);
      raster.values.push_back(p.x > 60 ? NAN : height * std::hypot(p.x, p.y));
    }
  }
  return raster;
}

Index files_beside(const std::filesystem::path& file) {
  return std::distance(std::filesystem::directory_iterator(file.parent_path()), {});
}

/// Makes files of this process fail past a size, as on a full disk.
class FileSizeCap {
 public:
  explicit FileSizeCap(std::uintmax_t bytes) : handler_(std::signal(SIGXFSZ, SIG_IGN)) {
    getrlimit(RLIMIT_FSIZE, &before_);
    const rlimit limit{bytes, before_.rlim_max};
    setrlimit(RLIMIT_FSIZE, &limit);
  }
  ~FileSizeCap() {
    setrlimit(RLIMIT_FSIZE, &before_);
    std::signal(SIGXFSZ, handler_);
  }

 private:
  void (*handler_)(int);
  rlimit before_{};
};

void expect_failure_on_full_disk(const std::function<void(const std::filesystem::path&)>& write) {
  const testing::TemporaryFolder whole;
  write(whole / "file");
  const std::uintmax_t size = std::filesystem::file_size(whole / "file");
  for (const std::uintmax_t room : {std::uintmax_t{0}, size / 2, size - 5000, size - 1}) {
    const testing::TemporaryFolder folder;
    bool refused = false;
    try {
      const FileSizeCap cap(room);
      write(folder / "file");
    } catch (const OutputError&) {
      refused = true;
    }
    EXPECT_TRUE(refused) << room << " of " << size << " bytes";
    EXPECT_LE(files_beside(folder / "file"), 1);
  }
  EXPECT_THROW(write(whole / "absent/file"), OutputError);
}

TEST(GeoTiff, KeepsValuesNamesAndPlace) {
  const testing::TemporaryFolder folder;
  const auto path = folder / "surface.partial";
  const std::array rasters{cone_raster(), cone_raster(-3)};
  GeoTiffWriter writer(path, rasters[0].grid, "EPSG:5070", {"rate", "<b> & é"});
  for (const Raster& raster : rasters) writer.add_band(raster);
  EXPECT_TRUE(writer.close());
  EXPECT_EQ(files_beside(path), 1);

  const DatasetHandle file(GDALOpen(path.c_str(), GA_ReadOnly));
  ASSERT_TRUE(file);
  std::array<double, 6> transform{};
  GDALGetGeoTransform(file.get(), transform.data());
  EXPECT_THAT(transform, ElementsAre(-75, 0.5, 0, 70, 0, -0.5));
  EXPECT_STREQ(OSRGetAuthorityCode(GDALGetSpatialRef(file.get()), nullptr), "5070");
  EXPECT_STREQ(GDALGetDescription(GDALGetRasterBand(file.get(), 2)), "<b> & é");
  for (int b = 0; b < 2; ++b) {
    GDALRasterBandH band = GDALGetRasterBand(file.get(), b + 1);
    EXPECT_TRUE(std::isnan(GDALGetRasterNoDataValue(band, nullptr)));
    std::vector<double> read(rasters[b].values.size());
    ASSERT_EQ(GDALRasterIO(band, GF_Read, 0, 0, 300, 280, read.data(), 300, 280, GDT_Float64, 0, 0), CE_None);
    EXPECT_THAT(read, ::testing::Pointwise(::testing::NanSensitiveDoubleEq(), rasters[b].values));
  }
}

TEST(GeoTiff, SaysWhetherTheSystemIsInTheFile) {
  const testing::TemporaryFolder folder;
  const Raster raster = cone_raster();
  for (const std::string system : {"+proj=laea +lat_0=44 +lon_0=-90", "EPSG:8857", "+proj=bertin1953"}) {
    GeoTiffWriter writer(folder / "a.tif", raster.grid, system, {"a"});
    writer.add_band(raster);
    const bool kept = writer.close();
    EXPECT_EQ(files_beside(folder / "a.tif"), 1);
    const DatasetHandle file(GDALOpen((folder / "a.tif").c_str(), GA_ReadOnly));
    OGRSpatialReferenceH read = GDALGetSpatialRef(file.get());
    EXPECT_EQ(kept, read != nullptr && OSRIsProjected(read) != 0) << system;
  }
}

TEST(GeoTiff, RefusesAMissingOrForeignBand) {
  const testing::TemporaryFolder folder;
  GeoTiffWriter writer(folder / "a.tif", {0, 0, 1, 2, 2}, "", {"a"});
  EXPECT_THROW(writer.add_band(cone_raster()), OutputError);
  EXPECT_THROW(writer.close(), OutputError);
}

TEST(GeoTiff, ReportsAFullDisk) {
  const Raster raster = cone_raster();
  expect_failure_on_full_disk([&](const auto& path) {
    GeoTiffWriter writer(path, raster.grid, "", {"a"});
    writer.add_band(raster);
    writer.close();
  });
}

TEST(Contours, LevelsAreRound) {
  EXPECT_THAT(round_levels(0.05, 0.52, 5), ElementsAre(0.1, 0.2, 0.3, 0.4, 0.5));
  EXPECT_THAT(round_levels(-1000, 1100, 4), ElementsAre(-1000, -500, 0, 500, 1000));
  EXPECT_THAT(round_levels(7, 7 + 1e-13), ElementsAre());
  EXPECT_THAT(round_levels(0, NAN), ElementsAre());
}

TEST(Contours, OfAConeAreCirclesInAnyUnitsAndWhenThinned) {
  for (const double height : {1e-12, 1.0, 1e15}) {
    for (const Index side : {1500, 150, 100}) {
      const std::array levels{40 * height, 20 * height, 500 * height};
      const std::vector<Contour> lines = trace_contours(cone_raster(height), levels, {side});
      ASSERT_EQ(lines.size(), 2U);
      for (const Contour& line : lines) {
        EXPECT_THAT(levels, ::testing::Contains(line.level));
        EXPECT_EQ(line.points.front(), line.points.back());
        // Linear interpolation over a step h errs by at most h^2 / (8 r), and h is at most 1.5.
        for (const Point& p : line.points) ASSERT_NEAR(std::hypot(p.x, p.y), line.level / height, 0.015);
      }
    }
  }
}

TEST(Contours, StopWhereThereAreNoData) {
  const std::vector<Contour> lines = trace_contours(cone_raster(), std::array{65.0});
  ASSERT_EQ(lines.size(), 1U);
  EXPECT_NE(lines[0].points.front(), lines[0].points.back());
  for (const Point& p : lines[0].points) ASSERT_LE(p.x, 60);
}

TEST(Contours, OfAConstantOrEmptyRasterAreNone) {
  EXPECT_TRUE(trace_contours(cone_raster(0), std::array{0.0, 1.0}).empty());
  EXPECT_TRUE(trace_contours(cone_raster(NAN), std::array{0.0}).empty());
}

TEST(ContourFile, HoldsEachColumnsLines) {
  const testing::TemporaryFolder folder;
  const auto path = folder.write("contours.partial", "");
  ContourWriter writer(path, "");
  writer.add("flat", {});
  writer.add("o'clock", std::vector<Contour>{{2.5, {{0, 0}, {3, 4}}}});
  writer.close();
  EXPECT_EQ(files_beside(path), 1);

  std::filesystem::rename(path, folder / "contours.gpkg");
  const DatasetHandle file(GDALOpenEx((folder / "contours.gpkg").c_str(), GDAL_OF_VECTOR, {}, {}, {}));
  ASSERT_TRUE(file);
  OGRLayerH layer = GDALDatasetGetLayerByName(file.get(), "contours");
  ASSERT_EQ(OGR_L_GetFeatureCount(layer, TRUE), 1);
  EXPECT_FALSE(OSRIsGeographic(OGR_L_GetSpatialRef(layer)));
  const FeatureHandle line(OGR_L_GetNextFeature(layer));
  EXPECT_STREQ(OGR_F_GetFieldAsString(line.get(), OGR_F_GetFieldIndex(line.get(), "value")), "o'clock");
  EXPECT_EQ(OGR_F_GetFieldAsDouble(line.get(), OGR_F_GetFieldIndex(line.get(), "level")), 2.5);
  EXPECT_EQ(OGR_G_Length(OGR_F_GetGeometryRef(line.get())), 5);
}

TEST(ContourFile, KeepsASystemThatNeedsTheNewerWkt) {
  const testing::TemporaryFolder folder;
  ContourWriter(folder / "a.gpkg", "EPSG:8857").close();
  const DatasetHandle file(GDALOpenEx((folder / "a.gpkg").c_str(), GDAL_OF_VECTOR, {}, {}, {}));
  EXPECT_STREQ(OSRGetAuthorityCode(OGR_L_GetSpatialRef(GDALDatasetGetLayer(file.get(), 0)), nullptr), "8857");
}

TEST(ContourFile, ReportsAFullDisk) {
  const std::vector<Contour> lines = trace_contours(cone_raster(), round_levels(0, 100, 20));
  expect_failure_on_full_disk([&](const auto& path) {
    ContourWriter writer(path, "EPSG:5070");
    writer.add("a", lines);
    writer.close();
  });
}

}  // namespace
}  // namespace lamina::io
