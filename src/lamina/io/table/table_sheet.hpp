#pragma once

#include <filesystem>

#include "lamina/core/table/table_options.hpp"

namespace lamina::io {

/// The sheet of an xlsx file that is named, or else the first of those with numbers that has the most of the
/// wanted columns. Throws InputError.
[[nodiscard]] Table read_sheet(const std::filesystem::path& path, const TableOptions& options,
                               Warnings& warnings);

}  // namespace lamina::io
