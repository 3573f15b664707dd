#pragma once

#include <optional>
#include <string_view>

namespace lamina {

/// What a cell is worth under each decimal mark, the other mark then separating thousands.
struct NumberReadings {
  std::optional<double> point;
  std::optional<double> comma;

  [[nodiscard]] bool any() const { return point || comma; }
  /// As 1,234 is.
  [[nodiscard]] bool ambiguous() const { return point && comma && *point != *comma; }
};

/// A finite number as programs write it: a decimal point and no separators.
[[nodiscard]] std::optional<double> read_plain_number(std::string_view text);

/// The finite numbers that trimmed text can stand for.
[[nodiscard]] NumberReadings read_number(std::string_view text);

/// Whether trimmed text is empty, or NA, NaN, . or #N/A in any case.
[[nodiscard]] bool is_missing(std::string_view text);

}  // namespace lamina
