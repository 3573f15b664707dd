#pragma once

#include <filesystem>
#include <memory>
#include <span>
#include <string>

#include "lamina/geo/contours.hpp"

namespace lamina::io {

/// Writes a GeoPackage with the one layer `contours`, whose fields are `value` and `level`, in one
/// transaction. Every failure to write throws OutputError. The file is complete only once close() has
/// returned.
class ContourWriter {
 public:
  /// `crs_wkt` is empty where the system is unknown.
  ContourWriter(const std::filesystem::path& path, const std::string& crs_wkt);
  ~ContourWriter();
  ContourWriter(const ContourWriter&) = delete;
  ContourWriter& operator=(const ContourWriter&) = delete;

  /// Adds the lines of the column named `value`.
  void add(const std::string& value, std::span<const Contour> contours);
  void close();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace lamina::io
