#pragma once

#include <map>
#include <string>
#include <vector>

#include "lamina/io/raster/geotiff.hpp"
#include "lamina/report/output.hpp"
#include "lamina/workflows/model.hpp"

namespace lamina::report {

/// The GeoTIFFs of a run, all on one grid and with a band for each of the same names. Every rank makes the
/// same calls. Where they divide the nodes, each gives its part of a raster, and the first takes a row of
/// tiles at a time.
class RasterFiles {
 public:
  RasterFiles(Output& output, const Grid& grid, const Model& model, std::vector<std::string> bands);

  /// Writes the next band of `file`, which is one of the run's files, such as "surface.tif".
  void add_band(const std::string& file, const Raster& raster);
  /// What the rank that writes can draw a picture from.
  [[nodiscard]] Raster to_draw(Raster raster) const;
  /// Finishes the files, with a warning if they cannot state the coordinate system.
  void close();

 private:
  Output& output_;
  Grid grid_;
  const Model& model_;
  std::vector<std::string> bands_;
  std::map<std::string, io::GeoTiffWriter> writers_;
};

/// Such as "1024 by 640 cells of 4500 m".
[[nodiscard]] std::string describe_grid(const Grid& grid, const WorkingSystem& system);

}  // namespace lamina::report
