#include "lamina/report/save/rasters.hpp"

#include <fmt/core.h>

#include <utility>

namespace lamina::report {

RasterFiles::RasterFiles(Output& output, const Grid& grid, WorkingSystem system,
                         std::vector<std::string> bands)
    : output_(output), grid_(grid), system_(std::move(system)), bands_(std::move(bands)) {}

void RasterFiles::add_band(const std::string& file, const Raster& raster) {
  if (!output_.writes()) return;
  const Stage stage(output_.context(), "write");
  const auto entry =
      writers_.try_emplace(file, output_.folder().staged(file), grid_, system_.wkt, bands_).first;
  entry->second.add_band(raster);
}

void RasterFiles::close() {
  const Stage stage(output_.context(), "write");
  bool stated = true;
  for (auto& [file, writer] : writers_) stated = writer.close() && stated;
  if (stated) return;
  output_.warn(fmt::format(
      "GeoTIFF cannot hold the coordinate system {}, so the rasters state none; assign it when you load them",
      system_.label));
}

std::string describe_grid(const Grid& grid, const WorkingSystem& system) {
  const std::optional<double>& metres = system.metres_per_unit;
  return fmt::format("{} by {} cells of {:.6g}{}", grid.columns, grid.rows, grid.cell * metres.value_or(1),
                     metres ? " m" : "");
}

}  // namespace lamina::report
