#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace lamina {

/// Without blanks at either end, no-break and zero-width spaces included.
[[nodiscard]] std::string_view trim(std::string_view text);

/// In lower case, for Latin, Greek and Cyrillic letters.
[[nodiscard]] std::string fold_case(std::string_view text);

/// Text in lower case, with each accent as a combining mark after its letter, or without accents.
[[nodiscard]] std::string split_accents(std::string_view text);
[[nodiscard]] std::string drop_accents(std::string_view text);

/// The parts between separators; at least one.
[[nodiscard]] std::vector<std::string> split_at(std::string_view text, char separator);

}  // namespace lamina
