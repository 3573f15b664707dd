#pragma once

#include <string>
#include <string_view>

#include "lamina/core/messages.hpp"

namespace lamina::io {

[[nodiscard]] bool is_utf8(std::string_view bytes);
[[nodiscard]] std::string from_windows_1252(std::string_view bytes);

/// A file's bytes as UTF-8 without a mark. What is not Unicode is read as Windows-1252, with a warning.
/// Throws InputError if the bytes are not text.
[[nodiscard]] std::string decode_text(std::string bytes, const std::string& source, Warnings& warnings);

}  // namespace lamina::io
