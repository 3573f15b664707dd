#pragma once

// Internal: finds the regions within an archive, and reads files wherever GDAL finds them.

#include <cpl_vsi.h>

#include <filesystem>
#include <span>
#include <string>

#include "lamina/core/messages.hpp"
#include "lamina/geo/gdal_support.hpp"

namespace lamina::io {

struct RegionSource {
  /// Names the file in messages.
  std::string name;
  /// GDAL's path to it, which may lead into an archive.
  std::string file;
  /// Of `file`, in lower case and with its dot.
  std::string extension;
  /// The layer that is wanted in it; empty for the only one.
  std::string layer;
  /// The code page of text that is not UTF-8, unless the file states one; empty to guess.
  std::string encoding;
  /// Limits what an archive may unpack into memory.
  Index most_bytes = 0;

  /// All of the file as UTF-8. Throws InputError or LimitError.
  [[nodiscard]] std::string text(Warnings& warnings) const;
};

/// The file at `path`, or the one that `layer` means in a zip or KMZ archive. Throws InputError.
[[nodiscard]] RegionSource find_regions(const std::filesystem::path& path, const std::string& layer);

/// The place in `names` of the layer that is wanted, or of the only one if none is. Throws InputError.
[[nodiscard]] std::size_t choose_layer(std::span<const std::string> names, const std::string& wanted,
                                       const std::string& source);

using FileHandle = GdalHandle<VSILFILE*, VSIFCloseL>;

/// Up to `count` bytes from `offset` on; none from a null file.
[[nodiscard]] std::string read_part(const FileHandle& file, std::size_t offset, std::size_t count);

}  // namespace lamina::io
