#include "lamina/report/save/rasters.hpp"

#include <fmt/format.h>

#include <utility>

#include "lamina/core/division.hpp"
#include "lamina/quadrature/window.hpp"

namespace lamina::report {

RasterFiles::RasterFiles(Output& output, const Grid& grid, const Model& model, std::vector<std::string> bands)
    : output_(output), grid_(grid), model_(model), bands_(std::move(bands)) {}

void RasterFiles::add_band(const std::string& file, const Raster& raster) {
  const Stage stage(output_.context(), "write");
  io::GeoTiffWriter* writer = nullptr;
  if (output_.writes())
    writer = &writers_.try_emplace(file, output_.folder().staged(file), grid_, model_.system.wkt, bands_)
                  .first->second;
  const bool divided = node_ranks(model_.context()) != nullptr;
  if (!divided && writer != nullptr) writer->add_band(raster);
  for (Index top = 0; divided && top < grid_.rows; top += io::GeoTiffWriter::tile_side) {
    const Raster rows = gather_rows(model_.context(), grid_, raster, top,
                                    std::min(io::GeoTiffWriter::tile_side, grid_.rows - top));
    if (writer != nullptr) writer->add_rows(rows);
  }
}

Raster RasterFiles::to_draw(Raster raster) const {
  return overview_of(model_.context(), grid_, raster).value_or(std::move(raster));
}

void RasterFiles::close() {
  const Stage stage(output_.context(), "write");
  bool stated = true;
  for (auto& [file, writer] : writers_) stated = writer.close() && stated;
  if (stated) return;
  output_.warn(fmt::format(
      "GeoTIFF cannot hold the coordinate system {}, so the rasters state none; assign it when you load them",
      model_.system.label));
}

std::string describe_grid(const Grid& grid, const WorkingSystem& system) {
  const std::optional<double>& metres = system.metres_per_unit;
  return fmt::format("{} by {} cells of {:.6g}{}", grid.columns, grid.rows, grid.cell * metres.value_or(1),
                     metres ? " m" : "");
}

}  // namespace lamina::report
