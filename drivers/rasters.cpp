#include "drivers/rasters.hpp"

#include <fmt/core.h>

#include <utility>

namespace lamina::cli {

RasterFiles::RasterFiles(Run& run, const Grid& grid, WorkingSystem system, std::vector<std::string> bands)
    : run_(run), grid_(grid), system_(std::move(system)), bands_(std::move(bands)) {}

void RasterFiles::add_band(const std::string& file, const Raster& raster) {
  if (!run_.writes()) return;
  const Stage stage(run_.context(), "write");
  const auto entry = writers_.try_emplace(file, run_.folder().staged(file), grid_, system_.wkt, bands_).first;
  entry->second.add_band(raster);
}

void RasterFiles::close() {
  const Stage stage(run_.context(), "write");
  bool stated = true;
  for (auto& [file, writer] : writers_) stated = writer.close() && stated;
  if (stated) return;
  run_.warn(fmt::format(
      "GeoTIFF cannot hold the coordinate system {}, so the rasters state none; assign it when you load them",
      system_.label));
}

std::string describe_grid(const Grid& grid, const WorkingSystem& system) {
  const std::optional<double>& metres = system.metres_per_unit;
  return fmt::format("{} by {} cells of {:.6g}{}", grid.columns, grid.rows, grid.cell * metres.value_or(1),
                     metres ? " m" : "");
}

}  // namespace lamina::cli
