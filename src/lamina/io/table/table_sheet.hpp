#pragma once

#include <filesystem>

#include "lamina/core/table/table.hpp"

namespace lamina::io {

/// The first sheet of an xlsx file that has a header and numbers. Throws InputError.
[[nodiscard]] Table read_sheet(const std::filesystem::path& path, Warnings& warnings);

}  // namespace lamina::io
