#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "lamina/geo/axis.hpp"

namespace lamina::report {

/// Text made safe as the content of an HTML or SVG element, or of a quoted attribute.
[[nodiscard]] std::string escape(std::string_view text);

/// UTF-8 text cut to `characters`, with an ellipsis where some was lost.
[[nodiscard]] std::string shorten(std::string_view text, std::size_t characters);

/// A number for reading, such as "−0.25", "12,346" or "3.1×10⁻⁷": rounded to `digits` significant digits but
/// never within the whole part, without trailing zeros. NaN is a dash.
[[nodiscard]] std::string format_number(double value, int digits = 4);

/// A round number, such as a tick or a level, with all its digits.
[[nodiscard]] std::string format_tick(double value);

/// Such as "10⁻³".
[[nodiscard]] std::string format_power_of_ten(int exponent);

/// Such as "2 to 7.5", or "none".
[[nodiscard]] std::string format_range(Range range);

}  // namespace lamina::report
