#pragma once

#include <string>
#include <string_view>

#include "lamina/io/warnings.hpp"

namespace lamina::io {

[[nodiscard]] bool is_utf8(std::string_view bytes);
[[nodiscard]] std::string from_windows_1252(std::string_view bytes);

/// A file's bytes as UTF-8 without a mark. What is not Unicode is read as Windows-1252, with a warning.
/// Throws InputError if the bytes are not text.
[[nodiscard]] std::string decode_text(std::string bytes, const std::string& source, Warnings& warnings);

/// Without blanks at either end, no-break and zero-width spaces included.
[[nodiscard]] std::string_view trim(std::string_view text);

/// In lower case, for the Latin letters of Windows-1252's upper half as well as ASCII.
[[nodiscard]] std::string fold_case(std::string_view text);

}  // namespace lamina::io
