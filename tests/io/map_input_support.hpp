#pragma once

#include <gdal_utils.h>
#include <gmock/gmock.h>

#include <cmath>
#include <numbers>

#include "lamina/geo/gdal_support.hpp"
#include "lamina/io/vector/map_files.hpp"
#include "tests/io/input_support.hpp"
#include "tests/support/files.hpp"

namespace lamina::testing {

class MapInputTest : public ::testing::Test {
 protected:
  /// Reads the column v, unless the request names others.
  static MapInput read(const std::filesystem::path& regions, io::MapRequest request = {}) {
    request.regions = regions;
    if (request.values.empty()) request.values = {"v"};
    return io::read_map_input(Context(), request);
  }
  MapInput read_json(const std::string& text, const io::MapRequest& request = {}) {
    return read(folder.write("r.geojson", text), request);
  }
  MapInput read_shape(const std::string& geometry, const std::string& crs,
                      const io::MapRequest& request = {}) {
    return read_json(json_collection({json_feature(R"("v":1)", geometry)}, crs), request);
  }

  /// Three squares of 1 km² with the given properties.
  static std::string squares(const std::string& a, const std::string& b, const std::string& c) {
    return json_collection({json_feature(a, json_box(0, 0, 1000, 1000)),
                            json_feature(b, json_box(1000, 0, 2000, 1000)),
                            json_feature(c, json_box(0, 1000, 1000, 2000))});
  }

  /// Converts `text` as ogr2ogr does.
  std::filesystem::path convert(const std::string& text, const char* name,
                                std::vector<const char*> arguments) {
    const GdalGuard guard;
    const DatasetHandle source(GDALOpenEx(text.c_str(), GDAL_OF_VECTOR, nullptr, nullptr, nullptr));
    arguments.push_back(nullptr);
    const GdalHandle<GDALVectorTranslateOptions*, GDALVectorTranslateOptionsFree> options(
        GDALVectorTranslateOptionsNew(const_cast<char**>(arguments.data()), nullptr));
    GDALDatasetH handle = source.get();
    const DatasetHandle made(
        GDALVectorTranslate((folder / name).c_str(), nullptr, 1, &handle, options.get(), nullptr));
    EXPECT_TRUE(made) << guard.last_error();
    return folder / name;
  }

  /// The area on WGS 84 of `width` degrees of longitude between two latitudes, in km² (Snyder's q).
  static double zone_area(double width, double south, double north) {
    const double f = 1 / 298.257223563;
    const double e = std::sqrt(f * (2 - f));
    const auto q = [&](double latitude) {
      const double s = std::sin(latitude * std::numbers::pi / 180);
      return (1 - e * e) * (s / (1 - e * e * s * s) + std::atanh(e * s) / e);
    };
    return 6378.137 * 6378.137 * width * std::numbers::pi / 360 * (q(north) - q(south));
  }

  TemporaryFolder folder;
  const std::string plain = squares(R"("v":0.1)", R"("v":2)", R"("v":3)");
};

}  // namespace lamina::testing
