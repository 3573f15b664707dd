#pragma once

#include <filesystem>
#include <string>

#include "lamina/core/context.hpp"
#include "lamina/core/table/table.hpp"

namespace lamina::io {

/// Reads delimited text, or the first sheet of an xlsx file that holds a table. The encoding, the delimiter
/// and the header row are detected. Throws InputError.
[[nodiscard]] Table read_table(const std::filesystem::path& path, Warnings& warnings);

/// The same as the stage "read", within the memory limit, and with the warnings in Table::notes.
[[nodiscard]] Table read_table(const Context& context, const std::filesystem::path& path);

/// Parses the bytes of a delimited text file, which messages call `source`. Throws InputError.
[[nodiscard]] Table parse_table(std::string bytes, const std::string& source, Warnings& warnings);

}  // namespace lamina::io
