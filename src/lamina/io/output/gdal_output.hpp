#pragma once

// Internal: shared by the writers that call GDAL, and no part of the public interface.

#include <filesystem>
#include <string>
#include <utility>

#include "lamina/core/error.hpp"
#include "lamina/geo/gdal_support.hpp"

namespace lamina::io {

/// A dataset that is being written, and the errors that name its file.
struct GdalOutput {
  explicit GdalOutput(std::filesystem::path file) : path(std::move(file)) {}
  ~GdalOutput() {
    const GdalGuard quiet;
    dataset.reset();
  }
  GdalOutput(const GdalOutput&) = delete;
  GdalOutput& operator=(const GdalOutput&) = delete;

  [[noreturn]] void fail(const std::string& cause) const {
    throw OutputError("cannot write " + path.string() + ": " + cause);
  }

  /// Throws unless a call `succeeded` and GDAL has reported no error.
  void check(const GdalGuard& guard, bool succeeded) const {
    if (succeeded && !guard.failed()) return;
    fail(guard.last_error() + "; check that the folder can be written to and that the disk has room");
  }

  void require_open() const {
    if (!dataset) fail("it is already closed");
  }

  /// Null for an empty definition.
  [[nodiscard]] SystemHandle system(const std::string& wkt) const {
    SystemHandle result = make_system(wkt);
    if (!result && !wkt.empty()) fail("its coordinate system is not valid WKT");
    return result;
  }

  std::filesystem::path path;
  DatasetHandle dataset;
};

}  // namespace lamina::io
