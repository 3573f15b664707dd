#include "lamina/io/raster/netcdf_axes.hpp"

#include <algorithm>
#include <array>
#include <span>
#include <string_view>

namespace lamina::io {
namespace {

/// The position of the dimension that has this type, or else one of these names; past the end if none has.
std::size_t find_axis(std::span<GDALDimensionH> dimensions, std::string_view type,
                      std::initializer_list<const char*> names) {
  auto found = std::ranges::find(dimensions, type, GDALDimensionGetType);
  if (found == dimensions.end()) {
    found = std::ranges::find_if(dimensions, [&](GDALDimensionH dimension) {
      return std::ranges::any_of(
          names, [&](const char* name) { return EQUAL(name, GDALDimensionGetName(dimension)); });
    });
  }
  return found - dimensions.begin();
}

}  // namespace

DatasetHandle reopen_by_axes(GDALDatasetH dataset, const std::string& file) {
  const char* variable = GDALGetMetadataItem(GDALGetRasterBand(dataset, 1), "NETCDF_VARNAME", nullptr);
  // Other formats keep that item when they are converted from netCDF.
  if (variable == nullptr || !EQUAL(GDALGetDriverShortName(GDALGetDatasetDriver(dataset)), "netCDF"))
    return nullptr;
  const GdalGuard guard;
  const std::array<const char*, 2> drivers{"netCDF", nullptr};
  const DatasetHandle arrays(
      GDALOpenEx(file.c_str(), GDAL_OF_MULTIDIM_RASTER, drivers.data(), nullptr, nullptr));
  if (!arrays) return nullptr;
  const GdalHandle<GDALGroupH, GDALGroupRelease> root(GDALDatasetGetRootGroup(arrays.get()));
  const std::array<const char*, 2> options{"USE_DEFAULT_FILL_AS_NODATA=YES", nullptr};
  const GdalHandle<GDALMDArrayH, GDALMDArrayRelease> array(
      root ? GDALGroupResolveMDArray(root.get(), variable, "", options.data()) : nullptr);
  if (!array) return nullptr;

  std::size_t count = 0;
  GDALDimensionH* dimensions = GDALMDArrayGetDimensions(array.get(), &count);
  const std::size_t x = find_axis({dimensions, count}, GDAL_DIM_TYPE_HORIZONTAL_X,
                                  {"x", "lon", "long", "longitude", "easting"});
  const std::size_t y =
      find_axis({dimensions, count}, GDAL_DIM_TYPE_HORIZONTAL_Y, {"y", "lat", "latitude", "northing"});
  GDALReleaseDimensions(dimensions, count);
  if (x == count || y == count || (x + 1 == count && y + 2 == count)) return nullptr;
  return DatasetHandle(GDALMDArrayAsClassicDataset(array.get(), x, y));
}

}  // namespace lamina::io
