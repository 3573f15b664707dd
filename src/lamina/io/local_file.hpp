#pragma once

#include <filesystem>
#include <string>

namespace lamina::io {

/// The absolute name of something on disk, which GDAL cannot take for a URL or a connection string.
/// Throws InputError for a URL, a virtual path or a file that is not there.
[[nodiscard]] std::string local_file(const std::filesystem::path& path);

/// 0 for what has no size, such as a pipe.
[[nodiscard]] double bytes_on_disk(const std::filesystem::path& path);

/// All of a local file or pipe. Throws InputError.
[[nodiscard]] std::string read_bytes(const std::filesystem::path& path);

}  // namespace lamina::io
