#pragma once

#include <string>
#include <string_view>

namespace lamina {

/// Without blanks at either end, no-break and zero-width spaces included.
[[nodiscard]] std::string_view trim(std::string_view text);

/// In lower case, for the Latin letters of Windows-1252's upper half as well as ASCII.
[[nodiscard]] std::string fold_case(std::string_view text);

}  // namespace lamina
