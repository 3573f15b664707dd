#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "lamina/quadrature/grid.hpp"

namespace lamina::io {

/// Writes a tiled, uncompressed Float64 GeoTIFF with NaN for no data, and BigTIFF where the size calls for
/// it. Bands go straight to the file, one at a time, and no other file is made. Every failure to write throws
/// OutputError. The file is complete only once close() has returned.
class GeoTiffWriter {
 public:
  /// `crs_wkt` is empty where the system is unknown. There is a band for each name.
  GeoTiffWriter(const std::filesystem::path& path, const Grid& grid, const std::string& crs_wkt,
                const std::vector<std::string>& band_names);
  ~GeoTiffWriter();
  GeoTiffWriter(const GeoTiffWriter&) = delete;
  GeoTiffWriter& operator=(const GeoTiffWriter&) = delete;

  /// Writes the next band, which must lie on the file's grid.
  void add_band(const Raster& raster);
  /// Writes the next whole rows of a band, which are a multiple of `tile_side` or the rest.
  static constexpr Index tile_side = 256;
  void add_rows(const Raster& rows);
  /// Finishes the file, all of whose bands must have been added. Returns false if the file lacks the
  /// coordinate system because GeoTIFF cannot express it, which deserves a warning.
  bool close();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace lamina::io
