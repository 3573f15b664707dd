#pragma once

#include <filesystem>
#include <string>

#include "lamina/core/context.hpp"
#include "lamina/core/table/table_options.hpp"

namespace lamina::io {

/// Reads delimited text or a sheet of an xlsx file, and applies select_data(). The delimiter and the header
/// row are detected, and so are the encoding and the sheet unless they are given. Throws InputError.
[[nodiscard]] Table read_table(const std::filesystem::path& path, Warnings& warnings,
                               const TableOptions& options = {});

/// The same as the stage "read", within the memory limit, and with the warnings in Table::notes.
[[nodiscard]] Table read_table(const Context& context, const std::filesystem::path& path,
                               const TableOptions& options = {});

/// That without select_data(): every row below the header.
[[nodiscard]] Table read_whole_table(const Context& context, const std::filesystem::path& path,
                                     const TableOptions& options);

/// Parses the bytes of a delimited text file, which messages call `source`, and keeps every row below the
/// header. Throws InputError.
[[nodiscard]] Table parse_table(std::string bytes, const std::string& source, Warnings& warnings,
                                const TableOptions& options = {});

}  // namespace lamina::io
