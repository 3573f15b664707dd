#pragma once

// What agencies and spreadsheets write beside a number, or in its place.

#include <string_view>

#include "lamina/core/table/number.hpp"

namespace lamina {

struct MarkedNumber {
  NumberReadings number;
  /// A percent or currency sign.
  std::string_view sign;
  /// Whether the true value lies beyond the number, as in 250,000+ and 2,500-.
  bool capped = false;
  /// Whether a remark follows it, as in 5 p for a provisional value.
  bool flagged = false;
};

/// The number within trimmed text; it has no reading if there is none.
[[nodiscard]] MarkedNumber read_marked_number(std::string_view text);

/// Whether trimmed text stands for a number that is missing or suppressed: what is_missing() takes, and the
/// likes of -, :, (X), <5, Suppressed and #DIV/0!. Among labels, these may be labels.
[[nodiscard]] bool is_missing_mark(std::string_view text);

}  // namespace lamina
