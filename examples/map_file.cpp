// From a file of polygons to a GeoTIFF: map_file counties.gpkg rate surface.tif
#include "lamina/io/raster/geotiff.hpp"
#include "lamina/io/vector/region_file.hpp"
#include "lamina/workflows/map.hpp"

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  if (argc != 4) return 2;
  const lamina::Context context;
  const lamina::MapResult result =
      lamina::map(context, {lamina::io::read_regions(context, argv[1])}, {.values = {argv[2]}});
  lamina::io::GeoTiffWriter file(argv[3], result.grid, result.model.system.wkt, result.model.values);
  file.add_band(result.rasters().surface);
  file.close();
}
