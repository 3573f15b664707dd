#pragma once

#include <string>
#include <string_view>

#include "lamina/core/table/table.hpp"

namespace lamina::io {

[[nodiscard]] bool is_utf8(std::string_view bytes);
[[nodiscard]] std::string from_windows_1252(std::string_view bytes);

/// A file's bytes as UTF-8 without a mark. What is not Unicode is read in `encoding`, or without one as
/// Windows-1252, with a warning. Throws InputError if the bytes are not such text.
[[nodiscard]] std::string decode_text(std::string bytes, const std::string& source, Warnings& warnings,
                                      const std::string& encoding = "");

/// A table whose names and cells are bytes in `encoding`, as UTF-8; unchanged if all are UTF-8 already.
/// Throws InputError.
[[nodiscard]] Table decode_table(const Table& table, const std::string& encoding);

}  // namespace lamina::io
